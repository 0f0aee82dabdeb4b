"""The kernel of both weighted phase-lag indices. Running sums stand in for the sum over pairs of segments."""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel

#: An imaginary part below this share of the cross-spectrum is the rounding of a zero lag.
_NO_LAG = 1e-9
#: Half a matrix is cut at multiples of this many targets, which keeps the loops in whole vectors.
_BLOCK = 16


def phase_lag_indices(x: Array, y: Array, apart: int) -> Array:
    """Average an index of I = Im Sxy over frequencies, from coefficients of unit norm.

    It is Σ Iⱼ Iₖ / Σ |Iⱼ Iₖ| over segments at least `apart` apart. With `apart` 0, it is |Σ I| / Σ |I|.
    """
    total, sums = np.zeros((x.shape[3], y.shape[3])), np.empty((4, y.shape[3]))
    for sources, (real, imag) in zip(x, y, strict=True):
        _add_frequency(sources, real, imag, x is y, apart, sums, total)
    return (np.tril(total) + np.tril(total, -1).T if x is y else total) / len(x)


@bare_kernel
def _add_frequency(x: Array, real: Array, imag: Array, symmetric: bool, apart: int, sums: Array, total: Array) -> None:
    signed, sizes, pairs, pair_sizes = sums[0], sums[1], sums[2], sums[3]
    for source in range(x.shape[2]):
        n_targets = min(real.shape[1], (source // _BLOCK + 1) * _BLOCK) if symmetric else real.shape[1]
        for t in range(n_targets):
            signed[t] = sizes[t] = pairs[t] = pair_sizes[t] = 0.0
        for k in range(apart, len(real)):
            early = complex(x[0, k - apart, source], x[1, k - apart, source])
            late = complex(x[0, k, source], x[1, k, source])
            for t in range(n_targets):
                lag = early.imag * real[k - apart, t] - early.real * imag[k - apart, t]
                signed[t] += lag
                sizes[t] += abs(lag)
            if apart:
                for t in range(n_targets):
                    lag = late.imag * real[k, t] - late.real * imag[k, t]
                    pairs[t] += lag * signed[t]
                    pair_sizes[t] += abs(lag) * sizes[t]
        if apart:
            for t in range(n_targets):
                total[source, t] += pairs[t] / pair_sizes[t] if pair_sizes[t] > _NO_LAG**2 else 0.0
        else:
            for t in range(n_targets):
                total[source, t] += abs(signed[t]) / sizes[t] if sizes[t] > _NO_LAG else 0.0
