"""What was found, in plain words, and how far each part can be trusted."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ...analytics.comparison.agreement import PAIR_COLUMNS
from ...analytics.groups.clustering import too_few
from ...analytics.groups.partition import Groups
from ...analytics.tensors import Tensor
from ...framework.recordings.recording import seconds
from ...framework.results.result import VARIANCE
from ..figures.clusters import SURE
from ..pipeline.analysis import Analysis
from ..wording import counted, joined, number

ALPHA = 0.05
_TOP = 5

Trust = Literal["firm", "weak", "unknown"]


@dataclass(frozen=True)
class Verdict:
    """A few words on how far to trust a finding, and the numbers behind them."""

    trust: Trust
    words: str
    evidence: str


@dataclass(frozen=True)
class PhaseGroups:
    """One phase's groups by their numbers, the channels without a group, and those whose group is unsure."""

    phase: str
    members: dict[int, list[str]]
    ungrouped: list[str]
    unsure: set[str]
    verdict: Verdict


@dataclass(frozen=True)
class Step:
    """From one phase to the next: the channels that went from each group to each other, and whether that counts."""

    before: str
    after: str
    moves: dict[tuple[int, int], list[str]]
    tested: bool
    changed: bool
    verdict: Verdict

    @property
    def moved(self) -> int:
        """How many channels are in another group."""
        return sum(map(len, self.moves.values()))


@dataclass(frozen=True)
class TopChannel:
    """A channel that ranks high, the measures that alone put it as high, and whether a warning names it."""

    name: str
    score: float
    backers: list[str]
    suspect: bool


def phase_groups(groups: Groups, overlap: int) -> list[PhaseGroups]:
    """Describe the groups of each phase. Windows that lie `overlap` steps apart share no sample."""
    described = []
    for phase, count in groups.windows.items():
        stability, labels = groups.stability[phase], groups.labels[phase]
        windows = counted(count, "window") + (", overlapping" if overlap > 1 and count > 1 else "")
        evidence = f"{windows}; mean stability {number(stability.mean())}"
        if stability.isna().all():
            verdict = Verdict("unknown", "Too few windows to judge", f"{windows}; stability unknown")
        elif too_few(count, overlap):
            verdict = Verdict("weak", "Few windows", evidence)
        elif labels.nunique() < 2:
            verdict = Verdict("weak", "No division", f"{windows}; nothing tells the channels apart")
        elif stability.mean() < SURE:
            verdict = Verdict("weak", "Unstable", evidence)
        else:
            verdict = Verdict("firm", "Stable", evidence)
        ungrouped, unsure = list(labels.index[labels.isna()]), set(stability.index[~(stability >= SURE)])
        described.append(PhaseGroups(str(phase), groups.members(str(phase)), ungrouped, unsure, verdict))
    return described


def steps(groups: Groups) -> list[Step]:
    """Judge each step to the next phase. Groups change only if channels moved and the test supports it."""
    tests, moves, described = groups.change.set_index(["phase_a", "phase_b"])["p_holm"], groups.moves, []
    for before, after in itertools.pairwise(groups.labels.columns):
        moved, p = moves[moves["to_phase"] == after], tests[before, after]
        in_both = len(groups.labels[[before, after]].dropna())
        count, test = f"{len(moved):,} of {in_both:,} channels", f"corrected p = {p:.2g}"
        sure = int((moved["stability"] >= SURE).sum())
        if np.isnan(p):
            evidence = f"{count} are placed differently, which may be chance" if len(moved) else "No channel moved"
            verdict = Verdict("unknown", "Too few windows to test", evidence)
        elif moved.empty:
            shift = ", so how often channels are together does differ" if p <= ALPHA else ""
            verdict = Verdict("unknown", "Same groups", f"No channel moved; {test}{shift}")
        elif p > ALPHA:
            verdict = Verdict("unknown", "Not significant", f"{count} are placed differently, but {test}")
        else:
            evidence = f"{count} moved, {sure:,} of them with a stable group in both phases; {test}"
            verdict = Verdict("firm" if 2 * sure > len(moved) else "weak", "Groups change", evidence)
        routes = {route: list(rows["channel"]) for route, rows in moved.groupby(["from_cluster", "to_cluster"])}
        described.append(Step(before, after, routes, not np.isnan(p), bool(len(moved) and p <= ALPHA), verdict))
    return described


def rand_with_others(analysis: Analysis, measure: str) -> float:
    """Return the mean adjusted Rand index between a measure's groups and the others'."""
    table = analysis.comparison.groups
    return float(table.loc[(table[PAIR_COLUMNS] == measure).any(axis=1), "adjusted_rand"].astype(float).mean())


def why_it_leads(analysis: Analysis) -> str:
    """Say whose groups are shown, how their number came about, and how far the other measures agree."""
    lead, others = str(analysis.lead), len(analysis.comparison.clusterings) - 1
    count = "estimated" if analysis.settings.clusters == "auto" else "a setting (--clusters), not a finding"
    text = f"These are the groups by {lead}, the {'first' if others else 'only'} measure of the run that gives any."
    text += f" Their number is {count}."
    if np.isnan(agreement := rand_with_others(analysis, lead)):
        return f"{text} There is no other measure's grouping to compare them with."
    return (
        f"{text} Their agreement with {counted(others, 'other measure')} is {number(agreement)}, as the mean adjusted "
        "Rand index: 1 for the same groups, 0 for chance. Related measures agree by construction."
    )


def top_channels(ranking: pd.DataFrame, warnings: list[str]) -> list[TopChannel]:
    """List the best few channels of a ranking, given the `warnings` on the signals' quality."""
    best = ranking[ranking["score"] > 0].head(min(_TOP, max(1, len(ranking) // 3)))
    shares = ranking.drop(columns="score")
    high = (shares.rank(ascending=False, method="min") <= len(best)) & (shares > 0)
    return [
        TopChannel(str(name), score, list(shares.columns[high.loc[name]]), _is_named(str(name), warnings))
        for name, score in best["score"].items()
    ]


def _is_named(channel: str, warnings: list[str]) -> bool:
    """Look for a whole name. One that could be a number or a word of the sentence proves nothing."""
    telling = not re.fullmatch(r"[\d.,]+|[a-z]+|[A-Z]", channel)
    return telling and any(re.search(rf"(?<![\w'-]){re.escape(channel)}(?![\w'-])", text) for text in warnings)


def ranked_by(tensors: Mapping[str, Tensor]) -> str:
    """Say what makes channels stand out in the ranking."""
    if paired := [tensor for tensor in tensors.values() if tensor.is_pair]:
        flow = " and, for directed measures, the size of their net flow, whether in or out"
        return "their strongest link" + flow * any(tensor.traits.directed for tensor in paired)
    low = [name for name, tensor in tensors.items() if tensor.traits.affinity == "inverse"]
    return "their values" + f" (low ones for {joined(low)})" * bool(low)


def ranking_trust(ranking: pd.DataFrame) -> str:
    """Say what the ranking rests on."""
    attrs = ranking.attrs
    onsets = joined(map(seconds, attrs["onsets"]), 6)
    text = (
        f"The ranking rests on {counted(attrs['windows'], 'window')} centred within {attrs['duration']:g} s after the "
        f"onset{'s' * (len(attrs['onsets']) > 1)} at {onsets}. It is a heuristic without a significance test: some "
        "channel comes first even in noise, and the order can change with the reference. No baseline is subtracted, so "
        "a channel that stands out at all times ranks high too."
    )
    if areas := attrs.get("auc"):
        plain = f", and that of signal variance alone {number(areas[VARIANCE])}" if VARIANCE in areas else ""
        text += (
            f" Against the given onset zone, the score's area under the ROC curve is {number(areas['score'])}{plain} "
            "(0.5 is chance)."
        )
    return text
