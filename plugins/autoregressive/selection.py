"""Forward selection of each target's sources by BIC.

All regressions come from one Gram matrix. Adding a channel extends a Cholesky factor by its lags
and projects them out of every other channel. What each candidate would then gain is a small
solve, done for all candidates side by side.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel

#: What is left of a column below this share of its power is rounding, not signal.
_NOTHING_LEFT = 1e-11


@kernel
def select(gram: Array, order: int, n_rows: int, target: int, coefficients: Array, bic: Array) -> Array:
    """Choose the sources of one target. Return them in order, the target first; or none if it has no noise.

    Fills in `coefficients` (lag, source), and `bic` (step, candidate), whose first row is the
    target's own past. A candidate with a lag that the model already spans is stepped over, and keeps NaN.
    """
    n_channels = len(gram) // (order + 1)
    most = len(bic) - 1
    basis, projections = np.empty((most * order, order * n_channels)), np.empty(most * order)
    blocks, cross = np.empty((order, order, n_channels)), gram[target, n_channels:].copy()
    for a in range(order):
        for b in range(a + 1):
            for c in range(n_channels):
                blocks[a, b, c] = gram[(a + 1) * n_channels + c, (b + 1) * n_channels + c]
    floors = _NOTHING_LEFT * np.diag(gram)[n_channels:]
    residual, smallest = gram[target, target], _NOTHING_LEFT * gram[target, target]
    chosen, gains = np.empty(most, dtype=np.int64), np.empty(n_channels)
    factor, solved = np.empty_like(blocks), np.empty((order, n_channels))
    coefficients[:], bic[:] = 0.0, np.nan

    count, current = 0, np.inf
    while count < most:
        _gains(blocks, cross, floors, factor, solved, gains)
        penalty, best = (count + 1) * order * np.log(n_rows) / n_rows, -1
        for c in range(n_channels):
            if (c in chosen[:count]) if count else c != target:
                continue
            if residual - gains[c] <= smallest:
                return chosen[:0]
            if _all_new(factor, c):
                bic[count, c] = np.log((residual - gains[c]) / n_rows) + penalty
                # The margin lets the first of two equivalent channels win, whatever the rounding.
                if bic[count, c] < current - 1e-10:
                    best, current = c, bic[count, c]
        if best < 0:
            break
        residual -= gains[best]
        for lag in range(order):
            _extend(gram, lag * n_channels + best, count * order + lag, basis, projections, blocks, cross)
        chosen[count] = best
        count += 1

    for m in range(count * order - 1, -1, -1):
        value = projections[m]
        for later in range(m + 1, count * order):
            lag, source = later % order, chosen[later // order]
            value -= basis[m, lag * n_channels + source] * coefficients[lag, source]
        lag, source = m % order, chosen[m // order]
        coefficients[lag, source] = value / basis[m, lag * n_channels + source]
    return chosen[:count]


@kernel
def _gains(blocks: Array, cross: Array, floors: Array, factor: Array, solved: Array, gains: Array) -> None:
    """Find by how much each channel's lags would lower the residual sum of squares."""
    order, n_channels = solved.shape
    gains[:] = 0.0
    for a in range(order):
        for b in range(a + 1):
            for c in range(n_channels):
                factor[a, b, c] = blocks[a, b, c]
            for k in range(b):
                for c in range(n_channels):
                    factor[a, b, c] -= factor[a, k, c] * factor[b, k, c]
            if b < a:
                for c in range(n_channels):
                    factor[a, b, c] *= factor[b, b, c]
        for c in range(n_channels):  # the diagonal holds reciprocals, and zero for a lag with nothing new
            pivot = factor[a, a, c]
            factor[a, a, c] = 1 / np.sqrt(pivot) if pivot > floors[a * n_channels + c] else 0.0
            solved[a, c] = cross[a * n_channels + c]
        for k in range(a):
            for c in range(n_channels):
                solved[a, c] -= factor[a, k, c] * solved[k, c]
        for c in range(n_channels):
            solved[a, c] *= factor[a, a, c]
            gains[c] += solved[a, c] ** 2


@kernel
def _all_new(factor: Array, c: int) -> bool:
    """Tell whether each lag of a channel adds something to the model."""
    new = True
    for a in range(len(factor)):
        new &= factor[a, a, c] > 0
    return new


@kernel
def _extend(gram: Array, column: int, m: int, basis: Array, projections: Array, blocks: Array, cross: Array) -> None:
    """Make `column` the mth orthonormal regressor, and take it out of all that remains."""
    order, n_channels = blocks.shape[1:]
    row, source = basis[m], gram[n_channels + column, n_channels:]
    for j in range(len(row)):
        row[j] = source[j]
    for k in range(0, m - m % 4, 4):
        w, x, y, z = basis[k, column], basis[k + 1, column], basis[k + 2, column], basis[k + 3, column]
        for j in range(len(row)):
            row[j] -= (w * basis[k, j] + x * basis[k + 1, j]) + (y * basis[k + 2, j] + z * basis[k + 3, j])
    for k in range(m - m % 4, m):
        w = basis[k, column]
        for j in range(len(row)):
            row[j] -= w * basis[k, j]
    scale = 1 / np.sqrt(row[column])
    projection = projections[m] = cross[column] * scale
    for j in range(len(row)):
        row[j] *= scale
        cross[j] -= projection * row[j]
    by_lag = row.reshape(order, n_channels)
    for a in range(order):
        for b in range(a + 1):
            for c in range(n_channels):
                blocks[a, b, c] -= by_lag[a, c] * by_lag[b, c]
