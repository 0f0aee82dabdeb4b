"""The groups that are left once distance and each contact's gain are taken out."""

import pandas as pd

from ....analytics.groups.evidence.layout import MOSTLY, PARTLY, SIZEABLE
from ....analytics.groups.evidence.verdicts import phase_groups
from ....analytics.verdicts import Verdict
from ...wording import joined
from ...writers.blocks import Block, Figures, Grid, Text
from ...writers.methods import cite
from ...writers.section import Finding, Section, Table
from ..subjects.patient import Patient
from .listing import CLUSTERS, cluster_rows, group_maps, groups_grid, in_phases

_EXPERT = "Expert, Evans, Blondel and Lambiotte (2011), Uncovering space-independent communities, PNAS 108, 7663-7668"


class BeyondDistance(Section):
    """For the leading measure, wherever distances are known."""

    name, title = "beyond-distance", "Groups beyond distance"
    tables = (Table("clusters_beyond_distance", "The leading measure's groups in what the layout leaves.", CLUSTERS),)

    def __init__(self, patient: Patient) -> None:
        self.patient = patient
        self.groups = patient.found[patient.lead.name].beyond if patient.found else None

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"clusters_beyond_distance": cluster_rows(self.groups)} if self.groups else {}

    def findings(self) -> list[Finding]:
        if self.groups is None:
            return []
        judged = list(phase_groups(self.groups, self.patient.lead.overlap).values())
        if not (found := [each for each in judged if each.found]):
            tested = any(each.kind != "untested" for each in judged)
            text = (
                "No groups are found beyond what the layout explains."
                if tested
                else "What the layout leaves could not be tested."
            )
            return [Finding("Beyond distance", text, judged[0].verdict, leading=False)]
        counts = " to ".join(map(str, dict.fromkeys(pick(len(each.members) for each in found) for pick in (min, max))))
        where = f" in {in_phases(each.phase for each in found)}" if self.patient.spans else ""
        firm = len(found) == len(judged)
        verdict = min(found, key=lambda each: each.verdict.trust == "firm").verdict
        text = f"What the layout leaves forms {counts} groups{where}."
        return [
            Finding(
                "Beyond distance", text, verdict if firm else Verdict("weak", "Groups in some phases"), leading=False
            )
        ]

    def details(self) -> list[Block]:
        if self.groups is None or self.patient.distances is None:
            return []
        maps = group_maps(self.patient, self.groups, "beyond_distance", "Groups beyond distance")
        about = (
            "Neighbours are alike, and a noisy contact is weakly linked to all. These are the groups among the links "
            f"that are stronger than those two explain. Distances come from {joined(self.patient.distances.sources)}."
        )
        phases = Grid((), groups_grid(self.patient, self.groups).rows[: len(maps)])
        return [Text(about, note=True), Figures(list(maps.values()), "The groups beyond distance."), phases]

    def methods(self) -> list[str]:
        if not self.patient.found:
            return []
        if self.patient.distances is None:
            return ["The distances between channels were not known, so the groups were not checked against them."]
        return [
            f"With distances from {joined(self.patient.distances.sources)}, we fitted each mean matrix with a falling "
            f"function of distance times a gain for each channel{cite(_EXPERT)}.",
            "Where a smooth field under an average reference fitted better, its order of links stood in for distance.",
            f"Groups counted as a gradient unless the residual kept {MOSTLY:.0%} of their contrast, or {PARTLY:.0%} "
            "at p ≤ 0.05.",
            "The residual of the same fit to the links' roots was grouped too, at about the count with "
            "the highest modularity unless one was "
            f"set, and those groups counted if their contrast was {SIZEABLE:g} standard deviations of the links.",
        ]
