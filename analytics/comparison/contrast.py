"""The difference of a measure's level between two phases, with an interval that allows for correlated windows."""

import numpy as np
import scipy.stats

from ...framework.arrays import Array
from ..autocorrelation import memory

_MOST_BATCHES = 12
#: A batch spans this many memories, so that its edges, which resemble its neighbours, weigh little.
_MEMORIES_PER_BATCH = 3


def contrast(first: Array, second: Array, overlap: int) -> tuple[float, float, float, float, float]:
    """Return the two means, the second minus the first, and that difference's 95 % interval.

    The variance of each mean follows from the means of long batches of windows. Welch's interval
    on those is NaN if a series cannot fill two.
    """
    first, second = first[~np.isnan(first)], second[~np.isnan(second)]
    means = [float(series.mean()) if len(series) else np.nan for series in (first, second)]
    difference, margin = means[1] - means[0], np.nan
    if min(len(first), len(second)) >= 2 * (2 * overlap - 1):
        lag = memory([(x / (x.std() or 1))[:, None] for x in (first, second)], overlap)
        counts = np.clip([len(x) // (_MEMORIES_PER_BATCH * lag) for x in (first, second)], 2, _MOST_BATCHES)
        variances = np.array([_variance_of_mean(x, count) for x, count in zip((first, second), counts, strict=True)])
        margin = 0.0
        if variances.any():
            freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
            margin = float(scipy.stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()))
    return means[0], means[1], difference, difference - margin, difference + margin


def _variance_of_mean(series: Array, count: int) -> float:
    """Use a batch at every place, not `count` side by side, of which two or three can agree by chance."""
    n, length = len(series), len(series) // count
    sums = np.cumsum(np.r_[0, series - series.mean()])
    batches = (sums[length:] - sums[:-length]) / length
    return float(np.mean(batches**2) * length / (n - length))
