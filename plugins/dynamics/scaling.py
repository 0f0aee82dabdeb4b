"""Finds the range of radii in which a correlation sum follows a power law."""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined, kernel
from .correlation_sums import RADII

_LOG_RADII = np.log(RADII)
#: Radii per octave, over which a local slope is taken.
_OCTAVE = 4
#: Beyond this share of all pairs, the attractor's finite size bends the curve.
_LARGEST_SHARE = 0.1
#: One more coordinate adds 1 to the slope of noise, and nothing to that of an attractor.
_SATURATED = 0.3


def power_laws(counts: Array, longer: Array, fewest: int, tolerance: float) -> tuple[Array, Array]:
    """Return the slope of each row's widest power law, and its first and last radius. NaN if none spans 1.5 octaves.

    Within it, local slopes stay within `tolerance` of their middle, every count is at least
    `fewest`, and `longer`, the counts with one more coordinate, has nearly the same slope.
    """
    slopes, regions = np.full(len(counts), np.nan), np.zeros((len(counts), 2), dtype=np.int64)
    _search(counts, longer, fewest, tolerance, slopes, regions)
    return slopes, regions


@kernel
def _search(counts: Array, longer: Array, fewest: int, tolerance: float, slopes: Array, regions: Array) -> None:
    for i in range(len(counts)):
        row, narrowest = counts[i], _OCTAVE * 3 // 2
        for first in range(len(_LOG_RADII)):
            low, high = np.inf, 0.0
            for last in range(first + _OCTAVE, len(_LOG_RADII)):
                if longer[i, first] < fewest or row[last] > _LARGEST_SHARE * row[-1]:
                    break
                local = np.log(row[last] / row[last - _OCTAVE]) / np.log(2.0)
                low, high = min(low, local), max(high, local)
                if low <= 0.5 or high - low > tolerance * (high + low):
                    break
                if last - first >= narrowest:
                    slope = _slope(row, first, last)
                    if _slope(longer[i], first, last) - slope < _SATURATED:
                        slopes[i], regions[i, 0], regions[i, 1], narrowest = slope, first, last, last - first + 1


@inlined
def _slope(counts: Array, first: int, last: int) -> float:
    """Fit ln(count) against ln(radius), from radius `first` to `last`."""
    centre = products = squares = 0.0
    for radius in range(first, last + 1):
        centre += _LOG_RADII[radius] / (last + 1 - first)
    for radius in range(first, last + 1):
        x = _LOG_RADII[radius] - centre
        products, squares = products + x * np.log(counts[radius]), squares + x * x
    return products / squares
