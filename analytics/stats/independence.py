"""How far apart windows must be before they count as independent."""

from collections.abc import Sequence

import numpy as np

from ...framework.arrays import Array
from ..tensors import mean_of_known

_MOST_WINDOWS = 2048
_MOST_PAIRS = 128
_LONG_RUN = 30
#: An autocorrelation below this is taken as none.
_FADED = 0.02
MOST_BLOCKS = 12
#: A block spans this many autocorrelation times, so that its edges, which resemble its neighbours, weigh little.
_LAGS_PER_BLOCK = 3


def autocorrelation_time(series: Sequence[Array], overlap: int) -> int:
    """Return the first lag, from `overlap` on, at which the autocorrelation has faded.

    Each series is (windows, variables). They are centred one by one, so a difference between
    phases is not mistaken for a long memory.
    """
    products = np.zeros(_MOST_WINDOWS + overlap + 1)
    for values in series:
        values = values[:_MOST_WINDOWS]
        n, centred = len(values), np.nan_to_num(values - mean_of_known(values, axis=0))
        # Taken around a circle, so that centring costs every lag the same share, which is given back.
        lagged = np.fft.irfft((np.abs(np.fft.rfft(centred, axis=0)) ** 2).sum(axis=1), n)
        products[: n // 2 + 1] += lagged[: n // 2 + 1] + lagged[0] / max(1, n - 1)
    return overlap + int(np.argmax(products[overlap:] <= _FADED * products[0]))


def block_counts(series: Sequence[Array], overlap: int) -> list[int]:
    """Return into how many blocks each series can be cut, so that the blocks count as independent."""
    known = [each[~np.isnan(each)] for each in series]
    lag = autocorrelation_time([(x / (x.std() or 1))[:, None] for x in known if len(x) > 1], overlap)
    fewest = [2 if len(each) >= 2 * (2 * overlap - 1) else 1 for each in series]
    return np.clip([len(each) // (_LAGS_PER_BLOCK * lag) for each in series], fewest, MOST_BLOCKS).tolist()


def apart_if_long(runs: Sequence[Array]) -> list[Array]:
    """Keep long runs of windows apart, so that a step between two is not taken for a memory. Join the short ones."""
    short = [run for run in runs if len(run) < _LONG_RUN]
    return [run for run in runs if len(run) >= _LONG_RUN] + ([np.concatenate(short)] if short else [])


def togetherness(labels: Array, pairs: tuple[Array, Array]) -> Array:
    """Return (windows, pairs): 1 where a pair has one label, 0 where it has two, NaN where it lacks one."""
    first, second = labels[:, pairs[0]], labels[:, pairs[1]]
    return np.where((first < 0) | (second < 0), np.nan, first == second)


def some_pairs(n_channels: int, most: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return all pairs of channels, or a random choice of `most`."""
    first, second = np.triu_indices(n_channels, 1)
    kept = rng.permutation(len(first))[:most]
    return first[kept], second[kept]


def label_memory(phases: Sequence[Sequence[Array]], overlap: int, rng: np.random.Generator) -> int:
    """Return the autocorrelation time of which channels are together, from each phase's runs (windows, channels)."""
    series = [labels for runs in phases for labels in apart_if_long(runs)]
    pairs = some_pairs(series[0].shape[1], _MOST_PAIRS, rng)
    return autocorrelation_time([togetherness(labels[:_MOST_WINDOWS], pairs) for labels in series], overlap)
