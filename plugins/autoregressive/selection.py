"""Forward selection of each target's sources by BIC.

All regressions come from one Gram matrix. Adding a channel extends a Cholesky factor by its lags
and projects them out of every other channel. What each candidate would then gain is a small
solve, done for all candidates side by side.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined, kernel

#: What is left of a column below this share of its power is rounding, not signal.
_NOTHING_LEFT = 1e-11


def selections(
    gram: Array, order: int, n_rows: int, targets: Iterable[int], rows_of: Callable[[int], Array] | None = None
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield for each target its sources, its coefficients (lag, source), and exp(BIC) by (step, candidate).

    The sources come in the order of their choice, the target first; there are none if it has no noise.
    A candidate with a lag that the model already spans is stepped over, and its BIC is NaN. The arrays are reused.
    `rows_of` gives what is to stand for a target's rows of `gram`, one for each lag.
    """
    n_channels = len(gram) // (order + 1)
    # Near as many parameters as rows, the residual vanishes and BIC would take any channel.
    most = max(1, min(n_channels, n_rows // (2 * order)))
    chosen, coefficients, scores = np.empty(most, np.int64), np.empty((order, n_channels)), np.empty((most, n_channels))
    own = np.einsum("acbc->abc", gram.reshape(order + 1, n_channels, order + 1, n_channels))[1:, 1:].copy()
    floors, gains = _NOTHING_LEFT * gram.diagonal()[n_channels:], np.empty(n_channels)
    basis, projections = np.empty((most * order, order * n_channels)), np.empty(most * order)
    scratch = floors, basis, projections, np.empty_like(own), np.empty_like(coefficients), gains
    for target in targets:
        rows = rows_of(target) if rows_of else gram[target::n_channels].copy()
        coefficients[:], blocks = 0, own.copy()
        blocks[..., target] = rows[1:, n_channels + target :: n_channels]
        count = _select(gram, rows, n_rows, target, blocks, *scratch, chosen, coefficients, scores)
        yield chosen[:count], coefficients, scores[: count + 1]


@kernel
def _select(
    gram: Array,
    rows: Array,
    n_rows: int,
    target: int,
    blocks: Array,
    floors: Array,
    basis: Array,
    projections: Array,
    factor: Array,
    solved: Array,
    gains: Array,
    chosen: Array,
    coefficients: Array,
    scores: Array,
) -> int:
    """Fill the last three arrays, and count the chosen.

    `blocks` holds the products of each channel's lags with each other. It and the target's `rows` are used up.
    """
    order, n_channels = coefficients.shape
    cross, residual, smallest = rows[0, n_channels:], rows[0, target], _NOTHING_LEFT * rows[0, target]
    count, current = 0, np.inf
    while count < len(chosen):
        _gains(blocks, cross, floors, factor, solved, gains)
        penalty, best = np.exp((count + 1) * order * np.log(n_rows) / n_rows) / n_rows, -1
        for c in range(n_channels):
            scores[count, c] = np.nan
            if not _is_candidate(c, target, chosen, count):
                continue
            if residual - gains[c] <= smallest:
                return 0
            if _all_new(factor, c):
                scores[count, c] = (residual - gains[c]) * penalty
                # The margin lets the first of two equivalent channels win, whatever the rounding.
                if scores[count, c] < current * (1 - 1e-10):
                    best, current = c, scores[count, c]
        if best < 0:
            break
        residual -= gains[best]
        for lag in range(order):
            column = lag * n_channels + best
            products = gram[n_channels + column] if count else rows[1 + lag]
            _extend(products[n_channels:], column, count * order + lag, basis, projections, cross)
        _take_out(basis[count * order : (count + 1) * order], blocks)
        chosen[count] = best
        count += 1

    for m in range(count * order - 1, -1, -1):
        value = projections[m]
        for later in range(m + 1, count * order):
            lag, source = later % order, chosen[later // order]
            value -= basis[m, lag * n_channels + source] * coefficients[lag, source]
        lag, source = m % order, chosen[m // order]
        coefficients[lag, source] = value / basis[m, lag * n_channels + source]
    return count


@inlined
def _is_candidate(c: int, target: int, chosen: Array, count: int) -> bool:
    """Allow the target's own past first, and then any channel not yet chosen."""
    free = count > 0 or c == target
    for step in range(count):
        free &= chosen[step] != c
    return free


@inlined
def _gains(blocks: Array, cross: Array, floors: Array, factor: Array, solved: Array, gains: Array) -> None:
    """Find by how much each channel's lags would lower the residual sum of squares."""
    order, n_channels = solved.shape
    for c in range(n_channels):
        gains[c] = 0.0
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
            gains[c] += solved[a, c] * solved[a, c]


@inlined
def _all_new(factor: Array, c: int) -> bool:
    """Tell whether each lag of a channel adds something to the model."""
    new = True
    for a in range(len(factor)):
        new &= factor[a, a, c] > 0
    return new


@inlined
def _extend(products: Array, column: int, m: int, basis: Array, projections: Array, cross: Array) -> None:
    """Make `column`, which has these `products` with all, the mth orthonormal regressor. Take it out of the target."""
    row = basis[m]
    for j in range(len(row)):
        row[j] = products[j]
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


@inlined
def _take_out(regressors: Array, blocks: Array) -> None:
    """Take orthonormal regressors out of the products of each channel's lags, one short row at a time."""
    order, n_channels = blocks.shape[1], blocks.shape[2]
    for a in range(order):
        for b in range(a + 1):
            block = blocks[a, b]
            for m in range(len(regressors)):
                at_a, at_b = regressors[m, a * n_channels :], regressors[m, b * n_channels :]
                for c in range(n_channels):
                    block[c] -= at_a[c] * at_b[c]
