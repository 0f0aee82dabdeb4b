"""The Gram matrix of all channels at all lags, from which every regression of a window is solved.

Row and column ``lag * channels + channel`` is that channel, `lag` samples ago.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel


def gram_matrix(signals: Array, order: int) -> Array:
    """Return the products of all channels at lags 0 to `order`, over the samples that have so long a past."""
    n_channels, n = signals.shape
    gram = np.empty((order + 1, n_channels, order + 1, n_channels))
    for lag in range(order + 1):
        gram[lag, :, 0] = signals[:, order - lag : n - lag] @ signals[:, order:].T
    _fill_diagonals(gram, signals[:, :order].T[::-1].copy(), signals[:, n - order :].T[::-1].copy())
    return gram.reshape((order + 1) * n_channels, -1)


def restricted(gram: Array, order: int, channels: Array) -> Array:
    """Return the Gram matrix of some of the channels."""
    columns = (len(gram) // (order + 1) * np.arange(order + 1)[:, None] + channels).ravel()
    return gram[np.ix_(columns, columns)]


@bare_kernel
def _fill_diagonals(gram: Array, gained: Array, lost: Array) -> None:
    """Complete `gram` from its first column of blocks.

    Along a diagonal, each block is the one before with a sample gained and a sample lost.
    """
    lags, n_channels = gram.shape[:2]
    for b in range(1, lags):
        for i in range(n_channels):
            for j in range(n_channels):
                gram[0, i, b, j] = gram[b, j, 0, i]
    for a in range(lags - 1):
        for i in range(n_channels):
            for b in range(lags - 1):
                before, block, x, y = gram[a, i, b], gram[a + 1, i, b + 1], gained[a, i], lost[a, i]
                for j in range(n_channels):
                    block[j] = before[j] + (x * gained[b, j] - y * lost[b, j])
