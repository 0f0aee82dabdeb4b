"""Whether the groups, the contrast and the change hold under other settings."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...framework.arrays import Span
from ..effects.engine import effect_table, lay_out
from ..groups.evidence.verdicts import steps
from ..groups.matching import adjusted_rand
from ..groups.partition import Groups
from ..phases import merged
from ..pooling import Pool
from ..verdicts import ALIKE, LEVEL, Verdict
from .contrast import effect_name

COLUMNS = ["measure", "finding", "phase", "setting", "value", "estimate", "holds"]
#: A contrast holds if it keeps its sign and this share of its size.
KEPT = 0.5
#: The sample has so many windows in each phase, from so many trials, and fewer if the channels are many.
_WINDOWS_PER_PHASE, _MOST_TRIALS, _MOST_VALUES = 48, 10, 2**23
_WINDOWS_IN_A_ROW = 4


@dataclass(frozen=True)
class Outcome:
    """What one measure shows under one set of settings: its groups, if any, and its rows of the contrast table."""

    groups: Groups | None
    contrast: pd.DataFrame


def sample_spans(pool: Pool) -> dict[int, list[Span]]:
    """Choose a bounded sample of the windows, spread over each phase and its trials, by the index of the recording."""
    phases = [phase for phase, epochs in pool.phases.items() if epochs]
    wanted = np.clip(
        _MOST_VALUES // len(pool.channels) ** 2 // len(phases), _WINDOWS_PER_PHASE // 2, _WINDOWS_PER_PHASE
    )
    spans: dict[int, list[Span]] = {}
    for phase in phases:
        trials = _spread(list(pool.by_trial(phase).values()), _MOST_TRIALS)
        for epochs in trials:
            rows = []
            for epoch in epochs:
                size = _WINDOWS_IN_A_ROW * epoch.tensor.overlap
                rows += [(epoch, run[at : at + size]) for run in epoch.runs for at in range(0, len(run), size)]
            for epoch, run in _spread(rows, math.ceil(wanted / len(trials) / _WINDOWS_IN_A_ROW)):
                times, half = epoch.tensor.times[run], epoch.tensor.window / 2
                spans.setdefault(epoch.recording, []).append((round(times[0] - half, 6), round(times[-1] + half, 6)))
    return {index: merged(own) for index, own in spans.items()}


def _spread(items: list[Any], most: int) -> list[Any]:
    return [
        items[index] for index in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    ]


def judged(found: Outcome, other: Outcome | None, phases: list[str]) -> Iterator[tuple[str, str, float, bool | None]]:
    """Yield each finding and phase with its estimate under the other setting, and whether it holds there.

    Where nothing was found, or the other setting allows no test, there is nothing to hold.
    """
    groups, again = found.groups, other.groups if other else None
    for phase in groups.labels if groups else ():
        assert groups is not None
        index = np.nan
        if again and phase in again.labels:
            numbers = again.labels[phase].reindex(groups.labels.index).fillna(0).to_numpy(int) - 1
            index = float(adjusted_rand(groups.numbers(phase), numbers))
        claimed = groups.verdict(phase) in ("distinct", "blurred") and not np.isnan(index)
        yield "groups", phase, index, index >= ALIKE if claimed else None

    for a, b in itertools.pairwise(phases):
        name, sign = effect_name(a, b)
        own, theirs = (_contrast(each, a, b) for each in (found, other))
        clear = own["low"] * own["high"] > 0
        yield (
            "contrast",
            name,
            sign * theirs["difference"],
            keeps(own["difference"], theirs["difference"]) if clear else None,
        )

    repeated = {(step.before, step.after): step for step in steps(again)} if again else {}
    for step in steps(groups) if groups else ():
        if step.tested:
            same = repeated.get((step.before, step.after))
            holds = same.changed if same and same.tested and step.changed else None
            yield "change", effect_name(step.before, step.after)[0], same.p if same else np.nan, holds


def keeps(found: float, other: float) -> bool | None:
    """Tell whether a difference keeps its sign and `KEPT` of its size."""
    return None if np.isnan(other) else bool(other / found >= KEPT)


def step_differences(values: pd.DataFrame) -> dict[tuple[str, str], tuple[float, bool]]:
    """Return, by metric and step between phases, the overall difference and whether its interval excludes zero."""
    laid_out = lay_out(values)
    rows = effect_table(laid_out, [], 0)
    rows = rows[rows["effect"].isin([effect_name(*step)[0] for step in itertools.pairwise(laid_out.cube.phases)])]
    return {(row.metric, row.effect): (row.estimate, row.p <= LEVEL) for row in rows.itertuples()}


def _contrast(outcome: Outcome | None, a: str, b: str) -> Any:
    rows: Any = outcome.contrast.query("phase_a == @a and phase_b == @b") if outcome else []
    return rows.iloc[0] if len(rows) else dict.fromkeys(["difference", "low", "high"], np.nan)


def verdict_of(rows: pd.DataFrame) -> Verdict | None:
    """Sum up one finding's rows, or return None if none was checked. One that lives in a band does not fail by that."""
    checked = rows[rows["holds"].notna() & (rows["setting"] != "band")]
    if checked.empty:
        return None
    failing = list(dict.fromkeys(checked.loc[~checked["holds"].astype(bool), "setting"]))
    if not failing:
        return Verdict("firm", "Holds")
    return Verdict("weak", f"Depends on the {' and the '.join(failing)}")
