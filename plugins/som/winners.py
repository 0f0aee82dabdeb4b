"""The unit of a map that lies nearest to each vector.

The nearest unit has the smallest |w|² / 2 − w·x, which takes one operation per coordinate.
Four units meet 32 vectors at a time, so that every value loaded is used several times.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel
from ..lanes import WIDTH, if_less, load, multiply_add, padded, smaller, splat, store

_UNITS_AT_ONCE = 4


def codebook(weights: Array) -> Array:
    """Lay out weights (units, dim) as (groups, 1 + dim, 4): |w|² / 2, then −w."""
    n_units, dim = weights.shape
    rows = np.zeros((-(-n_units // _UNITS_AT_ONCE) * _UNITS_AT_ONCE, 1 + dim), dtype=np.float32)
    rows[:, 0] = np.inf
    rows[:n_units, 0], rows[:n_units, 1:] = (weights**2).sum(axis=1) / 2, -weights
    return np.ascontiguousarray(rows.reshape(-1, _UNITS_AT_ONCE, 1 + dim).transpose(0, 2, 1))


def winners(values: Array, starts: Array, count: int, book: Array) -> Array:
    """Return the winning unit of each of `count` vectors, laid out as `Coordinates`."""
    found = np.empty(padded(count), dtype=np.float32)
    _compete(values, starts, book, found)
    return found[:count].astype(np.int16)


@bare_kernel
def _compete(values: Array, starts: Array, book: Array, found: Array) -> None:
    for j in range(0, len(found), WIDTH):
        best, unit = splat(np.inf), splat(0)
        for group in range(len(book)):
            a, b = splat(book[group, 0, 0]), splat(book[group, 0, 1])
            c, e = splat(book[group, 0, 2]), splat(book[group, 0, 3])
            for d in range(len(starts)):
                x = load(values, starts[d] + j)
                a, b = (
                    multiply_add(x, splat(book[group, d + 1, 0]), a),
                    multiply_add(x, splat(book[group, d + 1, 1]), b),
                )
                c, e = (
                    multiply_add(x, splat(book[group, d + 1, 2]), c),
                    multiply_add(x, splat(book[group, d + 1, 3]), e),
                )
            first = group * _UNITS_AT_ONCE
            unit, best = if_less(a, best, splat(first), unit), smaller(a, best)
            unit, best = if_less(b, best, splat(first + 1), unit), smaller(b, best)
            unit, best = if_less(c, best, splat(first + 2), unit), smaller(c, best)
            unit, best = if_less(e, best, splat(first + 3), unit), smaller(e, best)
        store(found, j, unit)
