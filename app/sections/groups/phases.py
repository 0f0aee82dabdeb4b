"""The groups in each phase, and whether they change from one phase to the next."""

from functools import cached_property
from typing import Any

import pandas as pd

from ....analytics.comparison.compare import cautions_of
from ....analytics.effects.regions import covered
from ....analytics.groups.evidence.count import APART
from ....analytics.groups.evidence.verdicts import OF_GROUPS, OF_STEPS, PhaseGroups, Step, phase_groups, steps
from ....analytics.groups.matching import adjusted_rand
from ....analytics.groups.partition import SURE, Groups
from ....analytics.verdicts import NOT_TESTED, Verdict
from ....plugins.common.papers import HEGDE
from ...titles import opening
from ...wording import counted, joined, number, percent, sentences
from ...writers.blocks import Block, Figures, Fold, Heading, Text
from ...writers.methods import cite
from ...writers.pictures import Picture, house_style
from ...writers.section import Finding, Section, Table
from ...writers.tables import stacked
from ..robustness import Robustness
from ..subjects.patient import Patient
from .listing import CHANGE, CLUSTERS, change_rows, cluster_rows, group_maps, groups_grid, in_phases, unit_of

_PHASES = ["measure", "phase", "windows", "stability", "chance_stability", "p_coupled", "border", "evenness"]
_PHASES += ["verdict", "summary"]
_NEWER = ["verdict_beyond_distance", "rejected", "caution", "groups", "layout_share"]
_SPECTRAL = "Ng, Jordan and Weiss (2002), On spectral clustering: analysis and an algorithm, NIPS 14"
_FOUND = {
    "distinct": "form {} distinct groups",
    "blurred": "form {} groups without sharp borders",
    "gradient": "show only a smooth gradient of coupling",
    "uncoupled": "are not shown to be coupled in groups",
    "untested": "were split into {} untested groups",
}
_CHAINS = {
    "pairs": "each pair of channels was summarised per phase as a two-state Markov chain (together or apart)",
    "labels": "each channel's labels were summarised per phase as a Markov chain",
}
_MOST_IN_THE_TERMINAL = 3


class PhaseGrouping(Section):
    """Every measure's groups. The findings are those of the leading one."""

    name, title = "groups", "The groups, and who moves"
    tables = (
        Table(
            "clusters",
            "Each channel's group in each phase, how often it keeps it, and any `regions` of the group.",
            CLUSTERS,
            ["regions"],
            always=True,
        ),
        Table(
            "phases",
            "The tests of each phase's groups, their verdict and any `caution` on it, the windows that were "
            "`rejected`, and the share of the links' variance that the layout explains.",
            _PHASES,
            _NEWER,
            always=True,
        ),
        Table(
            "change", "The test of change between each two phases, and how many channels moved.", CHANGE, always=True
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.groups = patient, patient.groups
        self.judged = phase_groups(self.groups, patient.lead.overlap) if self.groups else {}
        self.others = [each.groups for each in list(patient.found.values())[1:]]

    def frames(self) -> dict[str, pd.DataFrame]:
        every = [each.groups for each in self.patient.found.values()]
        return {
            "clusters": self._with_regions(stacked(map(cluster_rows, every), CLUSTERS)),
            "phases": stacked(map(self._phase_rows, every), _PHASES + _NEWER),
            "change": stacked((change_rows(each, unit_of(self.patient, each)) for each in every), CHANGE),
        }

    def warnings(self) -> list[str]:
        return cautions_of(self.patient.pools, self.patient.grouped)

    def findings(self) -> list[Finding]:
        patient = self.patient
        if self.groups is None:
            paired = any(pool.tensors[0].is_pair for pool in patient.pools.values())
            reason = "no measure here allows it" if paired else "that takes a measure of pairs of channels"
            return [Finding("Groups", f"The channels are not grouped: {reason}.", NOT_TESTED, leading=False)]
        return [self._groups_finding(self.groups), self._change_finding(self.groups)]

    def terminal(self) -> list[Block]:
        patient, blocks = self.patient, list[Block]()
        every = [each.groups for each in patient.found.values()]
        for groups in every if len(every) <= _MOST_IN_THE_TERMINAL else every[:1]:
            blocks += [Heading(f"Groups by {groups.measure}"), groups_grid(patient, groups, briefly=True)]
        return [*blocks, *(Text(f"Not grouped: {reason}") for reason in self._reasons())]

    def first_screen(self) -> list[Block]:
        if self.groups is None:
            return []
        source = "each phase's mean matrix" if self.groups.summary == "mean" else "Hegde's Markov chains"
        set_by_hand = self.patient.settings.clusters not in ("auto", "best")
        count = "Their number is a setting (--clusters)." if set_by_hand else ""
        return [
            Figures(list(self.maps.values()), sentences(f"Groups from {source}.", count, self.patient.layout.origin))
        ]

    @cached_property
    def maps(self) -> dict[str, Picture]:
        """Each phase's groups on the electrodes."""
        with house_style():
            return group_maps(self.patient, self.groups, "groups", "Groups") if self.groups else {}

    def details(self) -> list[Block]:
        patient, blocks = self.patient, list[Block]()
        if self.groups:
            note = f"Stability is the share of resamples in which a channel keeps its group. Below {SURE} it is unsure."
            if self.groups.change["p"].notna().any():
                note += " The test of change is of the whole pattern, not of any one channel."
            blocks += [groups_grid(patient, self.groups), Text(note, note=True)]
        if self.others:
            blocks.append(Heading("By the other measures"))
        for groups in self.others:
            index = self.agreement.get(groups.measure)
            agrees = "" if index is None else f" · agrees at {number(index)}"
            blocks.append(Fold(opening(patient.titles[groups.measure]) + agrees, [groups_grid(patient, groups)]))
        if self.agreement:
            blocks.append(Text("Agreement is the adjusted Rand index: 1 for the same groups, 0 for chance.", note=True))
        return [*blocks, *(Text(f"Not grouped: {reason}", note=True) for reason in self._reasons())]

    @cached_property
    def agreement(self) -> dict[str, float]:
        """Each other measure's mean adjusted Rand index with the leading one, over the phases that have groups."""
        found = {}
        for other in self.others if self.groups else ():
            assert self.groups is not None
            phases = [phase for phase, each in self.judged.items() if each.members and phase in other.labels]
            indices = [adjusted_rand(self.groups.numbers(phase), other.numbers(phase)) for phase in phases]
            found[other.measure] = pd.Series(indices, dtype=float).mean()
        return {name: index for name, index in found.items() if pd.notna(index)}

    def methods(self) -> list[str]:
        if (groups := self.groups) is None:
            return []
        pool, asked = self.patient.lead, self.patient.grouping.count
        count = counted(asked, "group") if isinstance(asked, int) else "groups"
        spectral = f"split into {count} by spectral clustering{cite(_SPECTRAL)}"
        if groups.summary == "mean":
            found = [f"Each phase's mean matrix was made symmetric, thinned to the strongest links, and {spectral}."]
        else:
            found = [
                f"Each window's matrix was made symmetric and {spectral}. After Hegde et al.{cite(HEGDE)}, "
                f"{_CHAINS[groups.summary]}, and k-means on the channels' transition frequencies gave the groups."
            ]
        if asked == "best":
            found.append(
                f"Their number was the largest at which each two groups' mean link was below {APART:g} of the "
                "geometric mean of their own, or else that at the largest gap between eigenvalues."
            )
            if self.others and not list(self.patient.found.values())[1].counts:
                found.append("The other measures were split into as many groups as the leading one.")
        elif asked == "auto":
            found.append("Their number was that at the largest gap between eigenvalues.")
        if groups.tests["p_coupled"].notna().any():
            found.append(
                "Groups counted as coupled if the excess within them was above zero and above that between them "
                "(Student's t, 5 %), each stretch of windows being scored with groups from earlier stretches alone."
            )
        if groups.stability.notna().any(axis=None):
            whole = pool.by_seizure and (pool.beyond_chance or groups.summary == "mean")
            drawn = f"{pool.trial_word}s" if whole else "blocks of windows"
            found.append(
                f"A channel's stability is the share of bootstrap samples of {drawn} in which it kept its group."
            )
        if groups.change["p"].notna().any():
            unit = unit_of(self.patient, groups).removesuffix("s")
            found.append(
                f"Phases were compared by a permutation test with the {unit} as its unit, and Holm's correction over "
                "the steps from each phase to the next."
            )
            if pool.beyond_chance:
                found.append("A change counted only if a channel moved and one of the two phases had coupled groups.")
        others = ", and compared them with the other measures' by the adjusted Rand index" if self.others else ""
        return [*found, f"We report the groups by {self.patient.titles[groups.measure]}{others}."]

    def cells(self) -> dict[str, Any]:
        if self.groups is None:
            return {}
        unit = unit_of(self.patient, self.groups)
        cells = {"measure": self.groups.measure, "unit": unit}
        cells |= {f"groups_{phase}": each.kind for phase, each in self.judged.items()}
        for row in change_rows(self.groups, unit).query("phase_a == 'preictal' and phase_b == 'ictal'").itertuples():
            cells |= {"moved_at_onset": row.moved, "p_change": row.p_holm}
        return cells

    def for_cohort(self) -> Picture | None:
        return self.maps.get("ictal") or next(iter(self.maps.values()), None)

    def _with_regions(self, rows: pd.DataFrame) -> pd.DataFrame:
        if not self.patient.regions:
            return rows
        members = rows.groupby(["measure", "phase", "cluster"])["channel"]
        return rows.assign(regions=members.transform(lambda names: covered(list(names), self.patient.regions)))

    def _reasons(self) -> list[str]:
        reasons = {name: each for name, each in self.patient.grouped.items() if isinstance(each, str)}
        return [reason if name in reason else f"{name}: {reason}" for name, reason in reasons.items()]

    def _phase_rows(self, groups: Groups) -> pd.DataFrame:
        pool, beyond = self.patient.pools[groups.measure], self.patient.found[groups.measure].beyond
        judged = phase_groups(groups, pool.overlap)
        return groups.tests.assign(
            measure=groups.measure,
            summary=groups.summary,
            windows=groups.windows,
            verdict=[each.kind for each in judged.values()],
            verdict_beyond_distance=[beyond.verdict(phase) if beyond else None for phase in judged],
            rejected=[pool.rejected[phase] for phase in judged],
            caution=[each.caution or None for each in judged.values()],
            groups=groups.labels.nunique(),
        ).reset_index()

    def _groups_finding(self, groups: Groups) -> Finding:
        patient, alike, clauses = self.patient, dict[str, list[PhaseGroups]](), []
        for each in self.judged.values():
            alike.setdefault(each.kind, []).append(each)
        for kind, phases in alike.items():
            counts = sorted({len(each.members) for each in phases})
            what = _FOUND[kind].format(" to ".join(map(str, dict.fromkeys([counts[0], counts[-1]]))))
            every = "any phase" if kind == "uncoupled" else "each phase"
            where = every if phases[1:] and len(alike) == 1 else in_phases(each.phase for each in phases)
            clauses.append(
                sentences("stay in one group" if counts == [1] else what, f"in {where}" if patient.spans else "")
            )
        text = f"By {patient.titles[groups.measure]}, the channels {', and '.join(clauses)}."

        least = min(self.judged.values(), key=lambda each: (list(OF_GROUPS).index(each.kind), not each.caution))
        in_some = not least.found and any(each.found for each in self.judged.values())
        notes = [self._on_layout(groups)]
        if "untested" in alike:
            lack = (
                "three windows that do not overlap, and two groups" if patient.lead.beyond_chance else "chance levels"
            )
            notes.append(f"The test of coupling needs {lack}.")
        if indices := list(self.agreement.values()):
            ends = " to ".join(dict.fromkeys(map(number, (min(indices), max(indices)))))
            notes.append(f"{opening(counted(len(indices), 'other measure'))}: agreement {ends}, where 1 is identical.")
        verdict = Verdict("weak", "Groups in some phases") if in_some else least.verdict
        return Finding("Groups", text, verdict, sentences(*notes), patient.section(Robustness).verdict("groups"))

    def _on_layout(self, groups: Groups) -> str:
        if self.patient.distances is None:
            return "No layout is known, so distance was not checked."
        coupled = [phase for phase, each in self.judged.items() if each.kind not in ("uncoupled", "untested")]
        shares = groups.tests.reindex(index=coupled, columns=["layout_share"]).dropna()["layout_share"]
        ends = " to ".join(dict.fromkeys(map(percent, (shares.min(), shares.max()))))
        return f"Distance and each contact's gain explain {ends} of the links' variance." if len(shares) else ""

    def _change_finding(self, groups: Groups) -> Finding:
        """Never let a step that could not be tested pass for one without a change."""
        patient, found, unit = self.patient, steps(groups), unit_of(self.patient, groups)
        if not (patient.seizures or patient.has_own_phases):
            text = "No seizure is marked in what was analysed, so no change is tested."
            return Finding(
                "Change", text, NOT_TESTED, "Mark one with --seizure or --events, or give --phases.", leading=False
            )
        if not found:
            text = f"Only the {groups.labels.columns[0]} phase holds a whole, usable window, so no change can be seen."
            return Finding("Change", text, NOT_TESTED)
        best = max(found, key=lambda step: list(OF_STEPS).index(step.kind))
        changed, untested = (
            [step for step in found if step.changed],
            [step for step in found if step.kind == "untested"],
        )
        alike = _routes([step for step in found if step.kind == best.kind])
        if changed and all(step.moves for step in changed):
            text = f"The groups change {_routes(changed, counts=True)}."
        elif changed:
            text = f"The pattern of coupling changes {_routes(changed)}."
        elif best.kind == "raw":
            text = f"The groups differ {alike}, which the channels' own rhythms could cause."
        elif best.kind == "same":
            text = f"No change in the groups is found {alike}."
        else:
            text = f"There are too few {unit} to test for a change."
        unseen = bool(patient.seizures) and "ictal" not in groups.labels
        notes = [
            f"Too few {unit} to test {_routes(untested)}." if untested and best.kind != "untested" else "",
            "The ictal phase holds no whole, usable window." if unseen else "",
            f"The test compares {unit}." if best.kind != "untested" else "",
            self._votes(changed),
        ]
        in_part = best.kind == "same" and (untested or unseen)
        verdict = Verdict("none", "Tested in part") if in_part else best.verdict
        return Finding("Change", text, verdict, sentences(*notes), patient.section(Robustness).verdict("change"))

    def _votes(self, changed: list[Step]) -> str:
        """Count the other measures that find the same changes, or any. One that was not tested there has no vote."""
        wanted, votes = {(step.before, step.after) for step in changed}, []
        for groups in self.others:
            tested = {(step.before, step.after): step.changed for step in steps(groups) if step.tested}
            if tested and wanted <= set(tested):
                votes.append(all(tested[route] for route in wanted) if wanted else any(tested.values()))
        if not (votes if changed else any(votes)):
            return ""
        among = f"{sum(votes)} of {counted(len(votes), 'other tested measure')}"
        return f"Also found by {among}." if changed else f"A change is found by {among}."


def _routes(found: list[Step], counts: bool = False) -> str:
    moved = [f" ({counted(step.moved, 'channel')})" if counts else "" for step in found]
    return joined(f"from {step.before} to {step.after}{each}" for step, each in zip(found, moved, strict=True))
