"""The kernels of coherence, PLV and the phase-lag indices.

Their few segments make poor matrix products. So each source's sums for all targets are made and used up at once, in
the fastest cache. Coefficients x and y are (frequencies, 2, segments, channels).
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined, kernel, reordering_kernel

#: An imaginary part below this share of the cross-spectrum is the rounding of a zero lag.
_NO_LAG = 1e-9
#: Half a matrix is cut at multiples of this many targets, which keeps the loops in whole vectors.
_BLOCK = 16


def mean_sizes(x: Array, y: Array, squared: bool) -> Array:
    """Average |Σ x y*| over the frequencies, or its square."""
    total, (real, imag) = np.zeros((x.shape[3], y.shape[3])), np.empty((2, y.shape[3]))
    _add_sizes(x, y, x is y, squared, real, imag, total)
    return _whole(total, x is y) / len(x)


def phase_lag_indices(x: Array, y: Array, apart: int) -> Array:
    """Average an index of I = Im Sxy over frequencies, from coefficients of unit norm.

    It is Σ Iⱼ Iₖ / Σ |Iⱼ Iₖ| over segments at least `apart` apart. With `apart` 0, it is |Σ I| / Σ |I|.
    """
    total = np.zeros((x.shape[3], y.shape[3]))
    signed, sizes, pairs, pair_sizes = np.empty((4, y.shape[3]))
    _add_lags(x, y, x is y, apart, signed, sizes, pairs, pair_sizes, total)
    return _whole(total, x is y) / len(x)


def _whole(total: Array, symmetric: bool) -> Array:
    return np.where(np.tri(len(total), dtype=bool), total, total.T) if symmetric else total


@inlined
def _targets(source: int, n: int, symmetric: bool) -> int:
    return min(n, (source // _BLOCK + 1) * _BLOCK) if symmetric else n


@reordering_kernel
def _add_sizes(x: Array, y: Array, symmetric: bool, squared: bool, real: Array, imag: Array, total: Array) -> None:
    last = x.shape[2] - 1
    for f in range(len(x)):
        u, v = y[f, 0], y[f, 1]
        for source in range(x.shape[3]):
            n, row = _targets(source, y.shape[3], symmetric), total[source]
            a, b = x[f, 0, last, source], x[f, 1, last, source]
            a, b = (0.0, 0.0) if last % 2 else (a, b)
            for t in range(n):
                real[t], imag[t] = a * u[last, t] + b * v[last, t], b * u[last, t] - a * v[last, t]
            for k in range(0, last, 2):  # two segments at a time, after an odd one out
                a, b, c, d = x[f, 0, k, source], x[f, 1, k, source], x[f, 0, k + 1, source], x[f, 1, k + 1, source]
                for t in range(n):
                    p, q, r, s = u[k, t], v[k, t], u[k + 1, t], v[k + 1, t]
                    real[t] += a * p + b * q + c * r + d * s
                    imag[t] += b * p - a * q + d * r - c * s
            if squared:
                for t in range(n):
                    row[t] += real[t] ** 2 + imag[t] ** 2
            else:
                for t in range(n):
                    row[t] += np.sqrt(real[t] ** 2 + imag[t] ** 2)


@kernel
def _add_lags(
    x: Array,
    y: Array,
    symmetric: bool,
    apart: int,
    signed: Array,
    sizes: Array,
    pairs: Array,
    pair_sizes: Array,
    total: Array,
) -> None:
    """Running sums stand in for the sum over pairs of segments."""
    for f in range(len(x)):
        real, imag = y[f, 0], y[f, 1]
        for source in range(x.shape[3]):
            n, row = _targets(source, y.shape[3], symmetric), total[source]
            for t in range(n):
                signed[t] = sizes[t] = pairs[t] = pair_sizes[t] = 0.0
            for k in range(len(real) - apart):
                a, b = x[f, 0, k, source], x[f, 1, k, source]
                for t in range(n):
                    lag = b * real[k, t] - a * imag[k, t]
                    signed[t] += lag
                    sizes[t] += abs(lag)
                a, b = x[f, 0, k + apart, source], x[f, 1, k + apart, source]
                for t in range(n if apart else 0):
                    lag = b * real[k + apart, t] - a * imag[k + apart, t]
                    pairs[t] += lag * signed[t]
                    pair_sizes[t] += abs(lag) * sizes[t]
            if apart:
                for t in range(n):
                    row[t] += pairs[t] / pair_sizes[t] if pair_sizes[t] > _NO_LAG**2 else 0.0
            else:
                for t in range(n):
                    row[t] += abs(signed[t]) / sizes[t] if sizes[t] > _NO_LAG else 0.0
