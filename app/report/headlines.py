"""The first thing on the page: a few sentences on the groups, their change and the onset."""

from dataclasses import dataclass

import numpy as np

from ...analytics.groups.partition import Groups
from ...analytics.tensors import tensors_of
from ..pipeline.analysis import Analysis
from ..wording import counted, joined, number
from .findings import Step, Trust, phase_groups, rand_with_others, steps, top_channels

#: Below this mean adjusted Rand index, the measures are said to disagree.
_AGREEING = 0.5


@dataclass(frozen=True)
class Headline:
    """A finding, and a few `words` on how far to trust it."""

    topic: str
    text: str
    trust: Trust = "unknown"
    words: str = ""


def headlines(analysis: Analysis) -> list[Headline]:
    """Sum up the findings of the leading measure, and the ranking."""
    if analysis.lead is None:
        paired = any(tensor.is_pair for tensor in tensors_of(analysis.result).values())
        reason = "no measure here allows it" if paired else "that takes a measure of pairs of channels"
        return [Headline("Groups", f"The channels are not grouped: {reason}."), _onset(analysis)]
    groups = analysis.comparison.clusterings[analysis.lead]
    change = [] if analysis.phases is None else [_change(analysis, groups)]
    return [_groups(analysis, groups), *change, _onset(analysis)]


def _groups(analysis: Analysis, groups: Groups) -> Headline:
    found = phase_groups(groups, tensors_of(analysis.result)[groups.measure].overlap)
    fewest, most = (extreme(len(each.members) for each in found) for extreme in (min, max))
    count = f"{fewest} to " * (fewest < most) + counted(most, "group")
    where = " in each phase" if found[1:] else f" in the {found[0].phase} phase" * (analysis.phases is not None)
    if most < 2:
        return Headline("Groups", f"By the measure {groups.measure}, the channels are all in one group{where}.")
    text = f"By the measure {groups.measure}, the channels were split into {count}{where}."

    firm = [each.phase for each in found if each.verdict.trust == "firm"]
    reasons = {each.verdict.words for each in found}
    trust: Trust = "firm" if len(firm) == len(found) else "weak"
    words = reasons.pop() if len(reasons) == 1 else "Stable in part" if firm else "Not shown to be stable"
    if 0 < len(firm) < len(found):
        text += f" They are shown to be stable only in the {joined(firm)} phase{'s' * (len(firm) > 1)}."
    others, agreement = len(analysis.comparison.clusterings) - 1, rand_with_others(analysis, groups.measure)
    if not np.isnan(agreement):
        who = "The other measure finds" if others == 1 else f"On average, the {others} other measures find"
        text += f" {who} {'similar' if agreement >= _AGREEING else 'quite different'} groups."
        if agreement < _AGREEING and firm:
            trust, words = "weak", "Depends on the measure"
    return Headline("Groups", text, trust, words)


def _change(analysis: Analysis, groups: Groups) -> Headline:
    """Never let a step that could not be tested pass for one without a change."""
    found = steps(groups)
    if not found:
        text = f"Only the {groups.labels.columns[0]} phase holds a whole, usable window, so no change can be seen."
        return Headline("Change", text, "unknown", "Not tested")
    changed, untested = [s for s in found if s.changed], [s for s in found if s.moved and not s.tested]
    doubtful = [step for step in found if step.moved and step.tested and not step.changed]
    sentences = [f"The groups change {_routes(changed)}."] if changed else []
    if untested:
        sentences.append(f"The groups differ {_routes(untested)}, but too few independent windows exist to test that.")
    if doubtful:
        sentences.append(f"The difference {_routes(doubtful)} may be chance.")
    sentences = sentences or ["No channel changes its group from one phase to the next."]
    sentences.insert(1 if changed else len(sentences), _by_the_others(analysis, groups, changed))
    if unseen := "ictal" not in groups.labels:
        sentences.append("The ictal phase is left out, since it holds no whole, usable window.")

    text, partly = " ".join(filter(None, sentences)), bool(untested) or unseen
    if changed and all(step.verdict.trust == "firm" for step in changed):
        return Headline("Change", text, *(("weak", "Tested in part") if partly else ("firm", "Significant")))
    if changed:
        return Headline("Change", text, "weak", "Unsure who moves")
    return Headline("Change", text, "unknown", "Not tested" if partly else "Not significant" * bool(doubtful))


def _by_the_others(analysis: Analysis, groups: Groups, changed: list[Step]) -> str:
    """Say how many other measures find the same changes, or find one where the leading measure does not."""
    others = [
        {step.after for step in steps(each) if step.changed}
        for each in analysis.comparison.clusterings.values()
        if each is not groups
    ]
    among = f"of {counted(len(others), 'other measure')}"
    if changed and others:
        alike = sum({step.after for step in changed} <= each for each in others)
        return f"A change there is also found by {alike} {among}." if alike else "No other measure finds the same."
    return f"A change is found by {sum(map(bool, others))} {among}." if any(others) else ""


def _routes(found: list[Step]) -> str:
    return joined(f"from {step.before} to {step.after} ({counted(step.moved, 'channel')})" for step in found)


def _onset(analysis: Analysis) -> Headline:
    if analysis.phases is None:
        return Headline("Onset", "No seizure is marked, so there are no phases to compare and no onset to rank.")
    if analysis.ranking is None:
        return Headline("Onset", "No onset could be ranked. The warnings say why.")
    top = top_channels(analysis.ranking, analysis.settings.quality)[:3]
    if not top:
        return Headline("Onset", "No channel stands out.")
    tied = [each.name for each in top if number(each.score) == number(top[0].score)]
    text = f"{joined(tied)} stand{'s' * (len(tied) == 1)} out most"
    text += f", followed by {joined(each.name for each in top[len(tied) :])}." if top[len(tied) :] else "."
    if suspect := [each.name for each in top if each.suspect]:
        text += f" A warning on the data names {joined(suspect)}, so that may be an artefact."
        return Headline("Onset", text, "weak", "Check the signals")
    if 2 * len(top[0].backers) < (count := analysis.ranking.shape[1] - 1):
        text += f" Only {len(top[0].backers)} of {count} measures put {top[0].name} near the top by themselves."
        return Headline("Onset", text, "weak", "Measures disagree")
    return Headline("Onset", f"{text} Standing out does not show that a seizure starts there.", "unknown", "Heuristic")
