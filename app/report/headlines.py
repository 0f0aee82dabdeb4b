"""The first thing on the page: a few sentences on the groups, their change and the onset."""

from dataclasses import dataclass

import numpy as np

from ...analytics.groups.partition import Groups
from ...analytics.seizures.repeat import Repeat
from ..figures.clusters import NO_GROUPS
from ..pipeline.analysis import Analysis
from ..titles import title_of
from ..wording import counted, joined, number
from .findings import (
    NONE_FOUND,
    NOT_TESTED,
    OF_GROUPS,
    OF_ONSETS,
    OF_STEPS,
    PhaseGroups,
    Step,
    Verdict,
    phase_groups,
    rand_with_lead,
    steps,
    top_channels,
)

#: From this adjusted Rand index on, two groupings are called alike.
_ALIKE = 0.5
_NAMED = 3
_FOUND = {
    "distinct": "form {} distinct groups",
    "blurred": "form {} groups without sharp borders",
    "unstable": "form {} groups with unsure members",
    "few": "form {} coupled groups",
    "gradient": "show only a smooth gradient of coupling",
    "uncoupled": "are not shown to be coupled in groups",
    "untested": "were split into {} untested groups",
}


@dataclass(frozen=True)
class Headline:
    """A finding in one sentence, its verdict, and a `note` in smaller type."""

    topic: str
    text: str
    verdict: Verdict
    note: str = ""


def headlines(analysis: Analysis) -> list[Headline]:
    """Sum up the findings of the leading measure, and the ranking."""
    if (groups := analysis.groups) is None:
        paired = any(pool.tensors[0].is_pair for pool in analysis.pools.values())
        reason = "no measure here allows it" if paired else "that takes a measure of pairs of channels"
        change = Headline("Change", "Without groups, no change of groups can be seen.", NOT_TESTED)
        return [Headline("Groups", f"The channels are not grouped: {reason}.", NOT_TESTED), change, _onset(analysis)]
    found = phase_groups(groups, analysis.pools[groups.measure].overlap)
    repeat = analysis.repeats.get(groups.measure)
    second = _repeat(groups, found, repeat) if repeat and len(repeat.pairs) else _change(analysis, groups)
    return [_groups(analysis, groups, found), second, _onset(analysis)]


def _groups(analysis: Analysis, groups: Groups, found: list[PhaseGroups]) -> Headline:
    pool, alike = analysis.pools[groups.measure], dict[str, list[PhaseGroups]]()
    for each in found:
        alike.setdefault(each.kind, []).append(each)
    clauses = []
    for kind, phases in alike.items():
        counts = sorted({len(each.members) for each in phases})
        every = "any phase" if kind == "uncoupled" else "each phase"
        where = every if phases[1:] and len(alike) == 1 else _phases([each.phase for each in phases])
        what = _FOUND[kind].format(" to ".join(map(str, dict.fromkeys([counts[0], counts[-1]]))))
        clauses.append(("stay in one group" if counts == [1] else what) + f" in {where}" * (analysis.spans is not None))
    text = f"By {title_of(pool.tensors[0])}, the channels {', and '.join(clauses)}."

    verdict, notes = OF_GROUPS[min(alike, key=list(OF_GROUPS).index)], []
    if set(alike) <= set(NO_GROUPS):
        verdict = NONE_FOUND
    elif verdict.trust == "unknown" and not set(alike) <= {*NO_GROUPS, "untested"}:
        verdict = Verdict("weak", "Groups in some phases")
    if "untested" in alike:
        lack = (
            "three windows that do not overlap, and two groups"
            if pool.beyond_chance
            else "chance levels, which this run lacks"
        )
        notes.append(f"The test of coupling needs {lack}.")
    if agreement := list(rand_with_lead(analysis).values()):
        ends = " to ".join(dict.fromkeys(map(number, (min(agreement), max(agreement)))))
        notes.append(
            f"Their agreement with {counted(len(agreement), 'other measure')} is {ends}, where 1 is identical."
        )
    return Headline("Groups", text, verdict, " ".join(notes))


def _change(analysis: Analysis, groups: Groups) -> Headline:
    """Never let a step that could not be tested pass for one without a change."""
    if analysis.spans is None or not analysis.seizures:
        return Headline("Change", "No seizure is marked in what was analysed, so no change is tested.", NOT_TESTED)
    if not (found := steps(groups)):
        text = f"Only the {groups.labels.columns[0]} phase holds a whole, usable window, so no change can be seen."
        return Headline("Change", text, NOT_TESTED)
    best = max(found, key=lambda step: list(OF_STEPS).index(step.kind))
    changed, untested = [step for step in found if step.changed], [step for step in found if step.kind == "untested"]
    verdict, notes = best.verdict, [f"Too few {groups.unit} to test {_routes(untested)}."] * bool(untested)
    if changed and all(step.moves for step in changed):
        text = f"The groups change {_routes(changed, counts=True)}."
    elif changed:
        text = f"The pattern of coupling changes {_routes(changed)}."
    elif best.kind == "raw":
        routes = _routes([step for step in found if step.kind == "raw"])
        text = f"The groups differ {routes}, which the channels' own rhythms could cause."
    elif best.kind == "same":
        text = f"No change in the groups is found {_routes([step for step in found if step.kind == 'same'])}."
    else:
        text, notes = f"There are too few {groups.unit} to test for a change.", []
    if unseen := "ictal" not in groups.labels:
        notes.append("The ictal phase holds no whole, usable window.")
    if not changed and best.kind == "same" and (untested or unseen):
        verdict = Verdict("unknown", "Tested in part")
    notes += [f"The test compares {groups.unit}."] * (best.kind != "untested")
    return Headline("Change", text, verdict, " ".join([*notes, _votes(analysis, changed)]).strip())


def _votes(analysis: Analysis, changed: list[Step]) -> str:
    """Count the other measures that find the same changes, or any. One that was not tested there has no vote."""
    wanted, votes = {(step.before, step.after) for step in changed}, []
    for groups in list(analysis.comparison.clusterings.values())[1:]:
        tested = {(s.before, s.after): s.changed for s in _voting(groups)}
        if tested and wanted <= set(tested):
            votes.append(all(tested[route] for route in wanted) if wanted else any(tested.values()))
    if not (votes if changed else any(votes)):
        return ""
    among = f"{sum(votes)} of {counted(len(votes), 'other tested measure')}"
    return f"Also found by {among}." if changed else f"A change is found by {among}."


def _voting(groups: Groups) -> list[Step]:
    """Return the steps at which a change of coupling was tested."""
    return [step for step in steps(groups) if step.kind not in ("untested", "raw")]


def _repeat(groups: Groups, found: list[PhaseGroups], repeat: Repeat) -> Headline:
    """Count only the phases that have groups, since the cuts through a gradient repeat too."""
    means, grouped = repeat.means.dropna(), [each.phase for each in found if each.members]
    means = means[(means["phase_a"] == means["phase_b"]) & means["phase_a"].isin(grouped)]
    note = _change_over_seizures(groups, repeat)
    if means.empty:
        return Headline("Repeat", "There are no groups to compare from seizure to seizure.", NOT_TESTED, note)
    indices = joined(f"{number(row.adjusted_rand)} ({row.phase_a})" for row in means.itertuples())
    text = (
        f"Over {len(repeat.own)} seizures the groups agree at {indices}, where 1 is identical and chance stays below "
        f"{number(np.ceil(100 * means['chance'].max()) / 100)}."
    )
    beyond = means["adjusted_rand"] > means["chance"]
    if (beyond & (means["adjusted_rand"] >= _ALIKE)).all():
        return Headline("Repeat", text, Verdict("firm", "Groups repeat"), note)
    verdict = Verdict("weak", "Repeat in part") if beyond.any() else Verdict("unknown", "No repeat found")
    return Headline("Repeat", text, verdict, note)


def _change_over_seizures(groups: Groups, repeat: Repeat) -> str:
    """Give the test over seizures, or where there are too few for it, each seizure's own."""
    tested = [step for step in steps(groups) if step.kind != "untested"]
    if changed := [step for step in tested if step.changed]:
        return f"With the seizure as the unit, the coupling changes {_routes(changed)}."
    if raw := [step for step in tested if step.kind == "raw"]:
        return f"The groups differ {_routes(raw)}, which the channels' own rhythms could cause."
    if tested:
        return f"With the seizure as the unit, no change in the groups is found {_routes(tested)}."
    if not len(groups.change):
        return ""
    own = [_voting(each) for each in repeat.own.values()]
    votes = [any(step.changed for step in each) for each in own if each]
    among = f"the {len(votes)} that can be tested" if len(votes) < len(own) else len(votes)
    alone = f" Taken alone, the coupling changes in {sum(votes)} of {among}." * bool(votes)
    return f"Too few seizures for a joint test of change to reach significance.{alone}"


def _routes(found: list[Step], counts: bool = False) -> str:
    moved = [f" ({counted(step.moved, 'channel')})" * counts for step in found]
    return joined(f"from {step.before} to {step.after}{each}" for step, each in zip(found, moved, strict=True))


def _phases(names: list[str]) -> str:
    return f"the {joined(names)} phase{'s' * (len(names) > 1)}"


def _onset(analysis: Analysis) -> Headline:
    unranked, heuristic = Verdict("unknown", "Not ranked"), "This does not show where a seizure starts."
    if (onset := analysis.onset) is None:
        if analysis.seizures:
            return Headline("Onset", "No onset could be ranked. The warnings say why.", unranked)
        if analysis.interictal and len(top := top_channels(analysis, analysis.interictal.table, _NAMED)):
            text = f"There is no onset, but the interictal markers put {joined(top.index)} first."
            return Headline("Onset", text, Verdict("unknown", "Heuristic"), heuristic)
        return Headline("Onset", "There is no onset to rank the channels at.", unranked)
    top, kinds = top_channels(analysis, onset.table, _NAMED), {each.verdict for each in onset.seizures}
    verdict = OF_ONSETS[min(kinds, key=list(OF_ONSETS).index)]
    if "like shams" in kinds and not onset.differing:
        text = "No channel stands out at onset more than at sham onsets in the baseline."
        return Headline("Onset", text, verdict, "Do not rely on the ranking.")
    if top.empty:
        return Headline("Onset", "No channel stands out at onset.", unranked)
    text, notes = f"{joined(top.index)} stand{'s' * (len(top) == 1)} out most at onset.", [onset.verdict]
    if 0 < onset.differing < len(onset.seizures):
        verdict = Verdict("weak", "In some seizures")
    if len(usual := top.index[top["stands_out_at_shams"]]):
        notes.append(f"{joined(usual)} stand{'s' * (len(usual) == 1)} out without a seizure too.")
    if len(suspect := top.index[top["suspect"]]):
        notes.append(f"A warning names {joined(suspect)}.")
    if len(usual) or len(suspect):
        verdict = Verdict("weak", "Check the signals")
    return Headline("Onset", text, verdict, " ".join([*notes, heuristic]))
