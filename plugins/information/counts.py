"""Information rates from counts of symbols.

Each symbol of a channel is a plane of bits, one per sample. A joint count is then an AND and a
population count, 64 samples at a time and all sources side by side. Entropies come from a table
of n ln n.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel
from ..lanes import count_bits

#: Words are taken four at a time.
_WORDS_AT_ONCE = 4


def symbols(data: Array, bins: int) -> Array:
    """Return floor((rank − 1) × bins / n) for each sample, tied values sharing the lowest rank."""
    n = data.shape[1]
    edges = np.sort(data, axis=1)[:, -(-np.arange(1, bins) * n // bins) - 1]
    coded = np.zeros(data.shape, dtype=np.uint8)
    for edge in edges.T:
        coded += data > edge[:, None]
    return coded


def bit_planes(coded: Array, bins: int) -> Array:
    """Turn symbols (channels, samples) into planes (words, bins, channels), with zeros past the end."""
    n_channels, n = coded.shape
    n_bytes = -(-n // (64 * _WORDS_AT_ONCE)) * 8 * _WORDS_AT_ONCE
    packed = np.zeros((bins, n_channels, n_bytes), dtype=np.uint8)
    packed[..., : -(-n // 8)] = np.packbits(
        coded == np.arange(bins, dtype=np.uint8)[:, None, None], axis=2, bitorder="little"
    )
    return np.ascontiguousarray(packed.view("<u8").transpose(2, 0, 1))


def n_log_n(n: int) -> Array:
    """Tabulate c ln c for counts up to `n`."""
    counts = np.arange(n + 1.0)
    return counts * np.log(np.maximum(counts, 1))


@kernel
def information_rates(sources: Array, targets: Array, table: Array, max_lag: int) -> tuple[Array, Array]:
    """Return I(y; x_τ) and I(y; x_τ | x), averaged over τ, for sources y and targets x."""
    n_words, bins, n_sources = sources.shape
    n, n_targets = len(table) - 1, targets.shape[2]
    planes = sources.reshape(n_words, bins * n_sources)
    lagged, transfer = np.zeros((n_targets, n_sources)), np.zeros((n_targets, n_sources))
    future, both = np.empty((bins, n_words), dtype=np.uint64), np.empty(n_words, dtype=np.uint64)
    # Counts of (y, x, x_τ) for one pair of target symbols, and the margins. Columns are y's symbol × source.
    joint, with_now, alone = np.empty((3, bins * n_sources), dtype=np.int64)
    with_future, future_counts = np.empty((bins, bins * n_sources), dtype=np.int64), np.empty(bins, dtype=np.int64)
    lagged_terms, transfer_terms = np.empty((2, n_sources))
    for target in range(n_targets):
        for lag in range(1, max_lag + 1):
            _advance(targets, target, lag, future)
            with_future[:], future_counts[:], alone[:], lagged_terms[:], transfer_terms[:] = 0, 0, 0, 0.0, 0.0
            lagged_own, transfer_own = table[n - lag], 0.0
            for now in range(bins):
                with_now[:], now_count = 0, 0
                for later in range(bins):
                    count = 0
                    for word in range(n_words):
                        both[word] = targets[word, now, target] & future[later, word]
                        count += count_bits(both[word])
                    if count:
                        _count(planes, both, count, n_sources, joint)
                        _add_terms(transfer_terms, joint, table, 1.0)
                        _add(with_now, joint)
                        _add(with_future[later], joint)
                        now_count += count
                        future_counts[later] += count
                        transfer_own -= table[count]
                _add_terms(transfer_terms, with_now, table, -1.0)
                _add(alone, with_now)
                transfer_own += table[now_count]
            _add_terms(lagged_terms, alone, table, -1.0)
            for later in range(bins):
                _add_terms(lagged_terms, with_future[later], table, 1.0)
                lagged_own -= table[future_counts[later]]
            for source in range(n_sources):
                lagged[target, source] += (lagged_terms[source] + lagged_own) / (n - lag)
                transfer[target, source] += (transfer_terms[source] + transfer_own) / (n - lag)
    return np.maximum(lagged.T / max_lag, 0.0), np.maximum(transfer.T / max_lag, 0.0)


@kernel
def _advance(planes: Array, channel: int, lag: int, future: Array) -> None:
    """Move a channel's planes `lag` samples earlier. Zeros come in, so only pairs that exist are counted."""
    n_words, skip, bits = len(planes), lag // 64, np.uint64(lag % 64)
    future[:] = 0
    for symbol in range(len(future)):
        for word in range(n_words - skip):
            future[symbol, word] = planes[word + skip, symbol, channel] >> bits
            if bits and word + skip + 1 < n_words:
                future[symbol, word] |= planes[word + skip + 1, symbol, channel] << np.uint64(64) - bits


@kernel
def _count(planes: Array, mask: Array, total: int, n_sources: int, joint: Array) -> None:
    """Count each source's symbols under `mask`. The last symbol is what remains of `total`."""
    counted = len(joint) - n_sources
    joint[:counted] = 0
    for word in range(0, len(mask), _WORDS_AT_ONCE):
        a, b, c, d = mask[word], mask[word + 1], mask[word + 2], mask[word + 3]
        for column in range(counted):
            joint[column] += (
                count_bits(planes[word, column] & a)
                + count_bits(planes[word + 1, column] & b)
                + count_bits(planes[word + 2, column] & c)
                + count_bits(planes[word + 3, column] & d)
            )
    last = joint[counted:]
    last[:] = total
    for first in range(0, counted, n_sources):
        part = joint[first : first + n_sources]
        for source in range(n_sources):
            last[source] -= part[source]


@kernel
def _add(total: Array, counts: Array) -> None:
    for column in range(len(total)):
        total[column] += counts[column]


@kernel
def _add_terms(terms: Array, counts: Array, table: Array, sign: float) -> None:
    for first in range(0, len(counts), len(terms)):
        part = counts[first : first + len(terms)]
        for source in range(len(terms)):
            terms[source] += sign * table[np.uint64(part[source])]
