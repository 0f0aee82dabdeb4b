"""The groups that are left once distance and each contact's gain are taken out."""

from .....analytics.groups.analysis import GROUPS
from .....analytics.groups.evidence.layout import MOSTLY, PARTLY, SIZEABLE
from ....wording import joined
from ...blocks import Block, Figures, Grid, Text
from ...context import PatientContext
from ...methods import cite
from ...section import Section, Statement
from .listing import group_map, groups_grid, in_phases

_EXPERT = "Expert, Evans, Blondel and Lambiotte (2011), Uncovering space-independent communities, PNAS 108, 7663-7668"


class BeyondDistanceSection(Section):
    """For the leading measure, wherever distances are known."""

    name, title = "beyond-distance", "Groups beyond distance"
    tables = tuple(each for each in GROUPS.tables if each.name == "clusters_beyond_distance")

    def __init__(self, patient: PatientContext) -> None:
        self.patient, self.judged = patient, patient.result(GROUPS).data.beyond

    def statements(self) -> list[Statement]:
        if self.judged is None:
            return []
        findings = self.patient.findings(GROUPS, "networks")
        if found := [each for each in findings if each.status == "found"]:
            counts = " to ".join(
                f"{n:g}" for n in dict.fromkeys(f(each.estimate for each in found) for f in (min, max))
            )
            where = f" in {in_phases(each.phases[0] for each in found)}" if self.patient.subject.spans else ""
            text = f"After allowing for the distance between contacts, {counts} groups remain{where}."
        elif any(each.status == "not_found" for each in findings):
            text = "After allowing for the distance between contacts, no groups remain."
        else:
            text = "The groups that remain after allowing for distance could not be tested."
        holds = self.patient.robustness.verdict(findings)
        return [Statement("Beyond distance", text, self.judged.verdict, findings, holds=holds, leading=False)]

    def details(self) -> list[Block]:
        patient, judged, distances = self.patient, self.judged, self.patient.subject.distances
        if judged is None or distances is None:
            return []
        maps = [
            group_map(patient, judged.groups, e, "beyond_distance", "Groups beyond distance") for e in judged.phases
        ]
        about = (
            "Neighbours are alike, and a noisy contact is weakly linked to all. These are the groups among the links "
            f"that are stronger than those two explain. Distances come from {joined(distances.sources)}."
        )
        phases = Grid((), groups_grid(patient, judged).rows[: len(maps)])
        return [Text(about, note=True), Figures(maps, "The groups beyond distance."), phases]

    def methods(self) -> list[str]:
        if not self.patient.result(GROUPS).data.lead:
            return []
        if self.patient.subject.distances is None:
            return ["The distances between channels were not known, so the groups were not checked against them."]
        sources = joined(self.patient.subject.distances.sources)
        return [
            f"With distances from {sources}, we fitted each mean matrix with a falling "
            f"function of distance times a gain for each channel{cite(_EXPERT)}.",
            "Where a smooth field under an average reference fitted better, its order of links stood in for distance.",
            f"Groups counted as a gradient unless the residual kept {MOSTLY:.0%} of their contrast, or {PARTLY:.0%} "
            "at p ≤ 0.05.",
            "The residual of the same fit to the links' roots was grouped too, at about the count with "
            "the highest modularity unless one was "
            f"set, and those groups counted if their contrast was {SIZEABLE:g} standard deviations of the links.",
        ]
