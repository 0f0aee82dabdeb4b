"""The test of whether the groups change from one phase to another."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....framework.arrays import Array
from ....framework.errors import listing
from ...pooling import Epoch
from ..matching import matched_in_turn
from ..summaries import Summary
from .resampling import exchange_p_value


def change_table(
    summary: Summary, phases: Mapping[str, list[Epoch]], labels: Mapping[str, Array], coupled: Mapping[str, float]
) -> tuple[pd.DataFrame, list[str]]:
    """Test each two phases, and return any caution. `coupled` holds each phase's p-value of coupling.

    On an excess, a change counts only if a channel moves and one of the two phases has coupled groups.
    Otherwise a change in the channels' own rhythms would pass for one.
    """
    pool, rows = summary.pool, []
    for a, b in itertools.combinations(labels, 2):
        first, second = labels[a], matched_in_turn([labels[a], labels[b]])[1]
        moved = int(((first != second) & (first >= 0) & (second >= 0)).sum())
        p = (
            _between_seizures(summary, phases[a], phases[b])
            if pool.by_seizure
            else summary.change(phases[a], phases[b])
        )
        if pool.beyond_chance:
            p = np.maximum(p, min(2 * np.fmin(coupled[a], coupled[b]), 1) if moved else 1)
        rows.append((a, b, moved, p))
    table = pd.DataFrame(rows, columns=["phase_a", "phase_b", "moved", "p"])
    table["p_holm"] = _holm(table["p"].to_numpy(float))
    untested = [f"{a} against {b}" for a, b, _, p in rows if np.isnan(p)]
    if not (pool.by_seizure and untested):
        return table, []
    return table, [
        f"With the seizure as the unit, there are too few seizures for any p to reach 0.05 in the test of change "
        f"({listing(untested)}). That takes six seizures with both phases."
    ]


def _between_seizures(summary: Summary, first: list[Epoch], second: list[Epoch]) -> float:
    """Exchange the two phases within each seizure that has both, and among those that have one."""
    shared = {each.trial for each in first} & {each.trial for each in second}
    ordered = (sorted(each, key=lambda epoch: epoch.trial not in shared) for each in (first, second))
    a, b = (np.array([summary.pattern(epoch) for epoch in each]) for each in ordered)
    return exchange_p_value(a, b, summary.rng, paired=len(shared))


def _holm(p: Array) -> Array:
    """Correct by Holm's method. That of statsmodels collects garbage at each call, which outlasts a small analysis."""
    corrected, order = p.copy(), np.argsort(p)[: (~np.isnan(p)).sum()]
    corrected[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return corrected
