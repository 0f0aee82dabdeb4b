"""What was found, in plain words, and how far each part can be trusted."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ...analytics.agreement import PAIR_COLUMNS
from ...analytics.groups import Groups
from ...analytics.tensors import tensors_of
from ...framework.result import VARIANCE
from ..analysis import Analysis
from ..figures.clusters import SURE
from ..figures.labels import seconds
from .wording import counted, joined, number

ALPHA = 0.05
#: A phase with fewer windows laid end to end gives no reliable groups.
_FEW_WINDOWS = 10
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
    changed: bool
    verdict: Verdict

    @property
    def moved(self) -> int:
        """How many channels are in another group."""
        return sum(map(len, self.moves.values()))


def phase_groups(groups: Groups, overlap: int) -> list[PhaseGroups]:
    """Describe the groups of each phase. Windows that lie `overlap` steps apart share no sample."""
    described = []
    for phase, count in groups.windows.items():
        stability, labels = groups.stability[phase], groups.labels[phase]
        windows = counted(count, "window") + (", overlapping" if overlap > 1 and count > 1 else "")
        evidence = f"{windows}; mean stability {number(stability.mean())}"
        if stability.isna().all():
            verdict = Verdict("unknown", "Too few windows to judge", f"{windows}; stability unknown")
        elif count <= (_FEW_WINDOWS - 1) * overlap:
            verdict = Verdict("weak", "Few windows", evidence)
        elif labels.nunique() < 2:
            verdict = Verdict("weak", "No division", f"{windows}; nothing tells the channels apart")
        else:
            verdict = (
                Verdict("firm", "Stable", evidence)
                if stability.mean() >= SURE
                else Verdict("weak", "Unstable", evidence)
            )
        ungrouped, unsure = list(labels.index[labels.isna()]), set(stability.index[stability < SURE])
        described.append(PhaseGroups(str(phase), groups.members(str(phase)), ungrouped, unsure, verdict))
    return described


def steps(groups: Groups) -> list[Step]:
    """Judge each step to the next phase. Groups change only if channels moved and the test supports it."""
    tests, moves, described = groups.change.set_index(["phase_a", "phase_b"])["p_holm"], groups.moves, []
    for before, after in itertools.pairwise(groups.labels.columns):
        moved, p = moves[moves["to_phase"] == after], tests[before, after]
        count, test = f"{len(moved):,} of {len(groups.labels):,} channels", f"corrected p = {p:.2g}"
        sure = int((moved["stability"] >= SURE).sum())
        if np.isnan(p):
            evidence = f"{count} are placed differently, which may be chance" if len(moved) else "No channel moved"
            verdict = Verdict("unknown", "Too few windows to test", evidence)
        elif moved.empty:
            shift = ", so how often channels are together does differ" if p <= ALPHA else ""
            verdict = Verdict("unknown", "Same groups", f"No channel moved; {test}{shift}")
        elif p > ALPHA:
            verdict = Verdict("unknown", "No evidence of change", f"{count} are placed differently, but {test}")
        else:
            evidence = f"{count} moved, {sure:,} of them with a stable group in both phases; {test}"
            verdict = Verdict("firm" if 2 * sure > len(moved) else "weak", "Groups change", evidence)
        routes = {route: list(rows["channel"]) for route, rows in moved.groupby(["from_cluster", "to_cluster"])}
        described.append(Step(before, after, routes, bool(len(moved) and p <= ALPHA), verdict))
    return described


def rand_with_others(analysis: Analysis, measure: str) -> float:
    """Return the mean adjusted Rand index between a measure's groups and the others'."""
    table = analysis.comparison.groups
    return float(table.loc[(table[PAIR_COLUMNS] == measure).any(axis=1), "adjusted_rand"].astype(float).mean())


def why_it_leads(analysis: Analysis) -> str:
    """Say which measure's groups are shown, and why."""
    lead, names = str(analysis.lead), list(analysis.comparison.clusterings)
    if len(names) == 1:
        return f"The groups are those of {lead}, the only measure here that gives any. No other confirms them."
    own = rand_with_others(analysis, lead)
    ties = [name for name in names if name != lead and abs(rand_with_others(analysis, name) - own) < 1e-9]
    if np.isnan(own):
        return f"The groups are those of {lead}, the first of {len(names)} measures. They could not be compared."
    if len(names) == 2:
        why = f"the first of the two measures that give any. Its adjusted Rand index with {ties[0]} is"
    else:
        tied = f" (the first of {len(ties) + 1} that tie)" if ties else ""
        why = f"which agrees best with the other {len(names) - 1} measures that give any{tied}. Its mean adjusted Rand index is"
    doubt = " That is low: the groups depend on the measure." if own < 0.5 else ""
    return f"The groups are those of {lead}, {why} {number(own)}, where 1 means the same groups and 0 chance.{doubt}"


def top_channels(ranking: pd.DataFrame) -> list[tuple[str, float, list[str]]]:
    """List the best channels with their scores, and the measures that by themselves put them as high."""
    best = ranking[ranking["score"] > 0].head(min(_TOP, max(1, len(ranking) // 3)))
    shares = ranking.drop(columns="score")
    high = (shares.rank(ascending=False, method="min") <= len(best)) & (shares > 0)
    return [(str(name), score, list(shares.columns[high.loc[name]])) for name, score in best["score"].items()]


def ranking_trust(ranking: pd.DataFrame) -> str:
    """Say what the ranking rests on."""
    attrs = ranking.attrs
    onsets = joined((seconds(onset) for onset in attrs["onsets"]), 6)
    text = (
        f"The ranking rests on {counted(attrs['windows'], 'window')} centred within {attrs['duration']:g} s after the "
        f"onset{'s' * (len(attrs['onsets']) > 1)} at {onsets} s. It is a heuristic without a significance test: some "
        "channel comes first even in noise, and the order can change with the reference."
    )
    if areas := attrs.get("auc"):
        plain = f", and that of signal variance alone {number(areas[VARIANCE])}" if VARIANCE in areas else ""
        text += (
            f" Against the given onset zone, the score's area under the ROC curve is {number(areas['score'])}{plain} "
            "(0.5 is chance)."
        )
    return text


def headlines(analysis: Analysis) -> list[str]:
    """Sum up in a few sentences, the first on the groups and the last on the ranking."""
    if analysis.lead is None:
        paired = any(tensor.is_pair for tensor in tensors_of(analysis.result).values())
        reason = "no measure here allows it" if paired else "that takes a measure of pairs of channels"
        return [f"The channels are not grouped: {reason}.", _ranking_headline(analysis)]
    return [_groups_headline(analysis, analysis.comparison.clusterings[analysis.lead]), _ranking_headline(analysis)]


def _groups_headline(analysis: Analysis, groups: Groups) -> str:
    found = steps(groups)
    if not found:
        (only,) = phase_groups(groups, tensors_of(analysis.result)[groups.measure].overlap)
        where = "" if analysis.phases is None else f" in the {only.phase} phase, the only one with windows"
        trust = (
            "They are stable."
            if only.verdict.trust == "firm"
            else f"Do not rely on that: {only.verdict.words.lower()}."
        )
        return f"By {groups.measure}, the channels fall into {counted(len(only.members), 'group')}{where}. {trust}"
    if changes := [step for step in found if step.changed]:
        where = joined(f"from {s.before} to {s.after} ({counted(s.moved, 'channel')})" for s in changes)
        doubt = " Which channels move is unsure." if any(step.verdict.trust != "firm" for step in changes) else ""
        text = f"By {groups.measure}, the groups change {where}.{doubt}"
        if len(others := [each for each in analysis.comparison.clusterings.values() if each is not groups]):
            wanted = {(step.before, step.after) for step in changes}
            alike = sum(wanted <= {(s.before, s.after) for s in steps(each) if s.changed} for each in others)
            text += f" A change there is also found by {alike} of {counted(len(others), 'other measure')}."
    else:
        text = f"By {groups.measure}, there is no evidence that the groups change between phases."
    tests = groups.change.set_index(["phase_a", "phase_b"])["p_holm"]
    untested = [f"{s.before} to {s.after}" for s in found if np.isnan(tests[s.before, s.after])]
    if len(untested) == len(found):
        return "There are too few windows to tell whether the groups change between phases."
    return text + (f" There are too few windows to test {joined(untested)}." if untested else "")


def _ranking_headline(analysis: Analysis) -> str:
    if analysis.phases is None:
        return "No seizure is marked, so there are no phases to compare and no onset to rank."
    if analysis.ranking is None:
        return "No onset could be ranked. The warnings below say why."
    names = [name for name, _, _ in top_channels(analysis.ranking)[:3]]
    if not names:
        return "No channel stands out at onset."
    return f"At onset, {names[0]} ranks first" + (f", followed by {joined(names[1:])}." if names[1:] else ".")
