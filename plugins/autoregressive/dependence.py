"""Finds the channels that repeat or combine others, on which no regression can tell sources apart."""

import numpy as np

from ...framework.arrays import Array
from ...framework.measures.window import Window
from .gram import gram_matrix

#: 1 − r² below which one channel is another, but for gain, sign, offset and floating point.
_SAME = 1e-10
#: The same for a copy that was rounded anew, and the most autocorrelation that their difference may then have.
_NEARLY_SAME, _WHITE = 1e-4, 0.2
#: A combination of standardised channels with less variance than this is zero but for the rounding of a file.
_ROUNDING = 2e-5
#: Coarser rounding shows as a gap: variances below the first number, and the next one this many times larger.
_COARSE_ROUNDING, _GAP = 5e-4, 50
#: Lags of a smooth signal are nearly dependent by nature, so among them only floating point counts.
_EXACT = 1e-11


def originals(gram: Array, n_channels: int) -> Array:
    """Return for each channel the first one that it repeats, or else itself.

    Mains or drift can make different channels as alike as rounded copies, but leave no white difference.
    """
    products, lagged = gram[:n_channels, :n_channels], gram[:n_channels, n_channels : 2 * n_channels]
    power = products.diagonal()
    unexplained = 1 - products**2 / np.outer(power, power)
    same = unexplained < _SAME
    for a, b in np.argwhere(~same & (unexplained < _NEARLY_SAME)):
        pair, weights = np.ix_([a, b], [a, b]), np.array([1, -products[a, b] / power[b]])
        same[a, b] = abs(weights @ lagged[pair] @ weights) < _WHITE * unexplained[a, b] * power[a]
    first = (same | same.T).argmax(axis=0)
    while (first[first] != first).any():
        first = first[first]
    return first


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Return the variances, ascending, of the standardised variables' combinations, and those as columns."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    return np.linalg.eigh(covariance / np.outer(deviations, deviations))


def dependent_channels(window: Window, order: int) -> list[str]:
    """Name the channels that are combinations of others, at the same sample or at the model's lags."""
    n_channels, gram = len(window.data), gram_matrix(window.standardized, order)
    variances, axes = principal_axes(gram[:n_channels, :n_channels])
    gaps = np.flatnonzero((variances[:-1] < _COARSE_ROUNDING) & (variances[1:] > _GAP * variances[:-1]))
    null = axes[:, : max(np.count_nonzero(variances < _ROUNDING), gaps.max(initial=-1) + 1)]
    if not null.size:
        variances, axes = principal_axes(gram)
        null = axes[:, variances < _EXACT]
    shares = (null**2).sum(axis=1).reshape(-1, n_channels).sum(axis=0)
    return [name for name, share in zip(window.channels, shares, strict=True) if share > 1e-3 * shares.max()]
