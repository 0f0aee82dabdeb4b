"""What was found, in plain words, and how far each part can be trusted."""

import itertools
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ...analytics.comparison.agreement import PAIR_COLUMNS
from ...analytics.groups.clustering import too_few
from ...analytics.groups.partition import LEVEL, Groups
from ..figures.clusters import NO_GROUPS, SURE
from ..pipeline.analysis import Analysis
from ..wording import counted, number, p_value

Trust = Literal["firm", "weak", "unknown"]


@dataclass(frozen=True)
class Verdict:
    """A few words on how far to trust a finding."""

    trust: Trust
    words: str


NOT_TESTED, NONE_FOUND = Verdict("unknown", "Not tested"), Verdict("unknown", "No groups found")
#: What can be said of one phase's groups, by `Groups.verdict` and then by how well they hold.
OF_GROUPS = {
    "untested": NOT_TESTED,
    "uncoupled": NONE_FOUND,
    "gradient": Verdict("unknown", "Smooth gradient"),
    "few": Verdict("weak", "Few windows"),
    "unstable": Verdict("weak", "Unstable"),
    "blurred": Verdict("weak", "No sharp borders"),
    "distinct": Verdict("firm", "Distinct groups"),
}
#: What can be said of the step from one phase to the next.
OF_STEPS = {
    "untested": NOT_TESTED,
    "same": Verdict("unknown", "No change found"),
    "raw": Verdict("weak", "May not be coupling"),
    "pattern": Verdict("weak", "Coupling changes"),
    "unsure": Verdict("weak", "Unsure who moves"),
    "changed": Verdict("firm", "Groups change"),
}
#: And of one onset, by `RankedSeizure.verdict`.
OF_ONSETS = {
    "like shams": Verdict("unknown", "Like sham onsets"),
    "no shams": NOT_TESTED,
    "differs": Verdict("firm", "Differs from shams"),
}


@dataclass(frozen=True)
class PhaseGroups:
    """One phase's groups by their numbers, if it has any, the channels without a value, and those that are unsure."""

    phase: str
    kind: str
    evidence: str
    members: dict[int, list[str]]
    ungrouped: list[str]
    unsure: list[str]

    @property
    def verdict(self) -> Verdict:
        """How far to trust them."""
        return OF_GROUPS[self.kind]


@dataclass(frozen=True)
class Step:
    """From one phase to the next: how many channels moved, and from which group to which where both phases have any."""

    before: str
    after: str
    kind: str
    evidence: str
    moved: int
    moves: dict[tuple[int, int], list[str]]

    @property
    def verdict(self) -> Verdict:
        """Whether it is a change."""
        return OF_STEPS[self.kind]

    @property
    def changed(self) -> bool:
        """Whether the test found a change, and one of coupling."""
        return self.kind in ("pattern", "unsure", "changed")


def phase_groups(groups: Groups, overlap: int) -> list[PhaseGroups]:
    """Describe the groups of each phase. Windows that lie `overlap` steps apart share no sample."""
    described = []
    for phase, count in zip(map(str, groups.windows.index), groups.windows, strict=True):
        stability, labels, tests = groups.stability[phase], groups.labels[phase], groups.tests.loc[phase]
        kind: str = groups.verdict(phase)
        found = kind not in NO_GROUPS
        if kind in ("distinct", "blurred"):
            kind = "few" if too_few(count, overlap) else kind if stability.mean() >= SURE else "unstable"
        evidence = [counted(count, "overlapping " * (overlap > 1 and count > 1) + "window")]
        evidence += [f"coupling {p_value(tests['p_coupled'])}"] if kind != "untested" else []
        if found and stability.notna().any():
            chance = f", by chance {number(tests['chance_stability'])}" * pd.notna(tests["chance_stability"])
            evidence.append(f"stability {number(stability.mean())}{chance}")
        members, unsure = (groups.members(phase), list(stability.index[stability < SURE])) if found else ({}, [])
        described.append(
            PhaseGroups(phase, kind, "; ".join(evidence), members, list(labels.index[labels.isna()]), unsure)
        )
    return described


def steps(groups: Groups) -> list[Step]:
    """Judge each step to the next phase. Groups change only if channels moved and the test supports it."""
    tests, described = {(row.phase_a, row.phase_b): row.p_holm for row in groups.change.itertuples()}, []
    verdicts = {phase: groups.verdict(phase) for phase in groups.labels}
    for before, after in itertools.pairwise(verdicts):
        old, new, p = groups.numbers(before), groups.numbers(after), tests[before, after]
        both = (old >= 0) & (new >= 0)
        moved, kinds = np.flatnonzero(both & (old != new)), {verdicts[before], verdicts[after]}
        grouped = kinds.isdisjoint(NO_GROUPS)
        unsure = np.fmin(*(groups.stability[phase].to_numpy()[moved] for phase in (before, after))) < SURE
        if np.isnan(p):
            kind = "untested"
        elif p > LEVEL or not len(moved):
            kind = "same"
        elif kinds == {"untested"}:
            kind = "raw"
        else:
            kind = "pattern" if not grouped else "changed" if unsure.mean() < 0.5 else "unsure"
        evidence = [f"{len(moved):,} of {both.sum():,} channels in another group"] * grouped
        evidence.append(f"too few {groups.unit}" if np.isnan(p) else f"corrected {p_value(p)}")
        routes: dict[tuple[int, int], list[str]] = {}
        for index in moved if grouped else ():
            routes.setdefault((old[index] + 1, new[index] + 1), []).append(groups.labels.index[index])
        described.append(Step(before, after, kind, "; ".join(evidence), len(moved), dict(sorted(routes.items()))))
    return described


def grouped_phases(groups: Groups | None) -> list[str]:
    """List the phases in which there are groups to show."""
    return [phase for phase in groups.labels if groups.verdict(phase) not in NO_GROUPS] if groups else []


def rand_with_lead(analysis: Analysis) -> dict[str, float]:
    """Return each other measure's mean adjusted Rand index with the leading one, over the phases that have groups."""
    table, grouped = analysis.comparison.groups, grouped_phases(analysis.groups)
    own = table[(table[PAIR_COLUMNS[0]] == analysis.lead) & table["phase"].isin(grouped)]
    return own["adjusted_rand"].astype(float).groupby(own[PAIR_COLUMNS[1]]).mean().dropna().to_dict()


def top_channels(analysis: Analysis, table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the best few rows of a ranking, with whether a warning on the signals names each as `suspect`."""
    best = table[table["score"] > 0].head(min(most, max(1, len(table) // 3)))
    warnings = [text for each in analysis.recordings for text in each.settings.quality]
    return best.assign(suspect=np.array([is_named(str(name), warnings) for name in best.index], dtype=bool))


def is_named(channel: str, warnings: list[str]) -> bool:
    """Look for a whole name. One that could be a number or a word of the sentence proves nothing."""
    telling = not re.fullmatch(r"[\d.,]+|[a-z]+|[A-Z]", channel)
    return telling and any(re.search(rf"(?<![\w'-]){re.escape(channel)}(?![\w'-])", text) for text in warnings)
