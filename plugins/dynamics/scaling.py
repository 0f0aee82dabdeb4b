"""Finds the range of radii in which a correlation sum follows a power law."""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel
from .correlation_sums import RADII

_LOG_RADII = np.log(RADII)
#: Radii per octave, over which a local slope is taken.
_OCTAVE = 4
#: Beyond this share of all pairs, the attractor's finite size bends the curve.
_LARGEST_SHARE = 0.1
#: One more coordinate adds 1 to the slope of noise, and nothing to that of an attractor.
_SATURATED = 0.3


@kernel
def slope(counts: Array, first: int, last: int) -> float:
    """Fit ln(count) against ln(radius), from radius `first` to `last`."""
    x = _LOG_RADII[first : last + 1] - _LOG_RADII[first : last + 1].mean()
    return (x * np.log(counts[first : last + 1])).sum() / (x * x).sum()


@kernel
def scaling_region(counts: Array, longer: Array, fewest: int, tolerance: float) -> tuple[int, int]:
    """Return the first and last radius of the widest power law, or (0, 0) if none spans 1.5 octaves.

    Within it, local slopes stay within `tolerance` of their middle, every count is at least
    `fewest`, and `longer`, the counts with one more coordinate, has nearly the same slope.
    """
    usable = np.flatnonzero((longer[:-1] >= fewest) & (counts[:-1] <= _LARGEST_SHARE * counts[-1]))
    best = (0, 0)
    for first in usable:
        low, high = np.inf, 0.0
        for last in range(first + _OCTAVE, usable[-1] + 1):
            local = np.log(counts[last] / counts[last - _OCTAVE]) / np.log(2.0)
            low, high = min(low, local), max(high, local)
            if low <= 0.5 or high - low > tolerance * (high + low):
                break
            wider = last - first >= max(_OCTAVE * 3 // 2, best[1] - best[0] + 1)
            if wider and slope(longer, first, last) - slope(counts, first, last) < _SATURATED:
                best = (first, last)
    return best


@kernel
def pointwise_slopes(counts: Array, longer: Array, fewest: int, tolerance: float) -> Array:
    """Return the slope around each vector, or NaN where it has no scaling region."""
    slopes = np.full(len(counts), np.nan)
    for i in range(len(counts)):
        first, last = scaling_region(counts[i], longer[i], fewest, tolerance)
        if last:
            slopes[i] = slope(counts[i], first, last)
    return slopes
