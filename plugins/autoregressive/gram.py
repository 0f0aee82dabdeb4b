"""The Gram matrix of all channels at all lags, from which every regression of a window is solved.

Row and column ``lag * channels + channel`` is that channel, `lag` samples ago.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel


def gram_matrix(signals: Array, order: int, others: Array | None = None) -> Array:
    """Return the products of all channels at lags 0 to `order`, over the samples that have so long a past.

    With `others`, the columns are those signals' instead.
    """
    columns, n = signals if others is None else others, signals.shape[1]
    gram = np.empty((order + 1, len(signals), order + 1, len(columns)))
    for lag in range(order + 1):
        gram[lag, :, 0] = products = signals[:, order - lag : n - lag] @ columns[:, order:].T
        gram[0, :, lag] = products.T if others is None else signals[:, order:] @ columns[:, order - lag : n - lag].T
    ends = (each[:, some].T[::-1].copy() for some in (np.s_[:order], np.s_[n - order :]) for each in (signals, columns))
    _fill_diagonals(gram, *ends)
    return gram.reshape((order + 1) * len(signals), -1)


def restricted(gram: Array, order: int, channels: Array) -> Array:
    """Return the Gram matrix of some of the channels."""
    columns = (len(gram) // (order + 1) * np.arange(order + 1)[:, None] + channels).ravel()
    return gram[np.ix_(columns, columns)]


@kernel
def _fill_diagonals(gram: Array, gained: Array, gained_column: Array, lost: Array, lost_column: Array) -> None:
    """Complete `gram` from its first row and column of blocks.

    Along a diagonal, each block is the one before with a sample gained and a sample lost.
    """
    for i in range(gram.shape[1]):
        for a in range(len(gram) - 1):
            for b in range(len(gram) - 1):
                before, block, x, y = gram[a, i, b], gram[a + 1, i, b + 1], gained[a, i], lost[a, i]
                for j in range(len(block)):
                    block[j] = before[j] + (x * gained_column[b, j] - y * lost_column[b, j])
