"""The difference of a measure's level between two phases, with an interval that allows for correlated windows."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy.stats

from ...framework.arrays import Array
from ..autocorrelation import autocorrelation_time
from ..pooling import Pool
from ..tensors import mean_of_known

_MOST_BATCHES = 12
#: A batch spans this many autocorrelation times, so that its edges, which resemble its neighbours, weigh little.
_LAGS_PER_BATCH = 3
COLUMNS = ["measure", "phase_a", "phase_b", "mean_a", "mean_b", "difference", "low", "high"]


def contrast_table(pools: Mapping[str, Pool], levels: Mapping[str, list[Array]]) -> pd.DataFrame:
    """Contrast each two phases, from each measure's level in each window of each recording."""
    rows = []
    for name, pool in pools.items():
        for a, b in itertools.combinations((phase for phase in pool.phases if pool.phases[phase]), 2):
            first, second = (by_trial(pool, phase, levels[name]) for phase in (a, b))
            if pool.by_seizure:
                means = ({trial: mean_of_known(x, axis=0) for trial, x in each.items()} for each in (first, second))
                found = between_units(*(pd.Series(each, dtype=float) for each in means))
            else:
                found = contrast(np.concatenate([*first.values()]), np.concatenate([*second.values()]), pool.overlap)
            rows.append((name, a, b, *found))
    return pd.DataFrame(rows, columns=COLUMNS)


def judged_contrast(pool: Pool, levels: list[Array]) -> pd.DataFrame:
    """Return one measure's contrasts as verdicts take them: a power's in decibels, which one artefact cannot swamp."""
    if pool.traits.is_power:
        levels = [10 * np.log10(np.where(each > 0, each, np.nan)) for each in levels]
    return contrast_table({pool.name: pool}, {pool.name: levels})


def cohort_table(contrasts: Sequence[pd.DataFrame], phases: Sequence[str]) -> pd.DataFrame:
    """Contrast each two phases over the patients who have both, from each patient's `contrast_table`."""
    means, found = pd.concat(contrasts, ignore_index=True).dropna(subset="difference"), []
    means = means.astype(dict.fromkeys(COLUMNS[3:], float))
    for measure, rows in means.groupby("measure", sort=False):
        for a, b in itertools.combinations(phases, 2):
            if len(own := rows[(rows["phase_a"] == a) & (rows["phase_b"] == b)]):
                found.append((measure, a, b, *between_units(own["mean_a"], own["mean_b"]), len(own)))
    return pd.DataFrame(found, columns=[*COLUMNS, "patients"])


def by_trial(pool: Pool, phase: str, levels: list[Array]) -> dict[int, Array]:
    """Pick a phase's windows from the levels of each recording, by the number of their trial."""
    return {
        trial.number: np.concatenate([levels[each.recording][each.rows] for each in epochs])
        for trial, epochs in pool.by_trial(phase).items()
    }


def phase_means(pool: Pool, levels: list[Array]) -> dict[str, float]:
    """Average the levels over all windows of each phase that has any."""
    trials = {phase: list(by_trial(pool, phase, levels).values()) for phase, epochs in pool.phases.items() if epochs}
    return {phase: float(mean_of_known(np.concatenate(each), axis=0)) for phase, each in trials.items()}


def between_units(first: pd.Series, second: pd.Series) -> tuple[float, float, float, float, float]:
    """Like `contrast`, for one value per seizure or patient.

    If two or more have both phases, those alone count, each against itself. Otherwise the interval is Welch's.
    """
    both = pd.concat([first, second], axis=1).dropna().to_numpy()
    a, b = both.T if len(both) > 1 else (first.dropna().to_numpy(), second.dropna().to_numpy())
    means, margin = [float(mean_of_known(each, axis=0)) for each in (a, b)], np.nan
    if min(len(a), len(b)) > 1:
        samples = [b - a] if len(both) > 1 else [a, b]
        margin = _margin(np.array([x.var(ddof=1) / len(x) for x in samples]), np.array([len(x) for x in samples]))
    return means[0], means[1], means[1] - means[0], means[1] - means[0] - margin, means[1] - means[0] + margin


def _margin(variances: Array, counts: Array) -> float:
    """Return half of Welch's 95 % interval for a sum of means, from their variances and the counts behind them."""
    if not variances.any():
        return 0.0
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    return float(scipy.stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()))


def contrast(first: Array, second: Array, overlap: int) -> tuple[float, float, float, float, float]:
    """Return the two means, the second minus the first, and that difference's 95 % interval.

    The variance of each mean follows from the means of long batches of windows. Welch's interval
    on those is NaN if a series cannot fill two.
    """
    first, second = first[~np.isnan(first)], second[~np.isnan(second)]
    means = [float(series.mean()) if len(series) else np.nan for series in (first, second)]
    difference, margin = means[1] - means[0], np.nan
    if min(len(first), len(second)) >= 2 * (2 * overlap - 1):
        lag = autocorrelation_time([(x / (x.std() or 1))[:, None] for x in (first, second)], overlap)
        counts = np.clip([len(x) // (_LAGS_PER_BATCH * lag) for x in (first, second)], 2, _MOST_BATCHES)
        variances = np.array([_variance_of_mean(x, count) for x, count in zip((first, second), counts, strict=True)])
        margin = _margin(variances, counts)
    return means[0], means[1], difference, difference - margin, difference + margin


def _variance_of_mean(series: Array, count: int) -> float:
    """Use a batch at every place, not `count` side by side, of which two or three can agree by chance."""
    n, length = len(series), len(series) // count
    sums = np.cumsum(np.r_[0, series - series.mean()])
    batches = (sums[length:] - sums[:-length]) / length
    return float(np.mean(batches**2) * length / (n - length))
