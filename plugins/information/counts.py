"""Information rates from counts of symbols.

Times are sorted by the target's present symbol, so that each cell of the joint table lies in one
stretch. In that order, each symbol of a source, and of the target's future, is a plane of bits. A
joint count is then an AND and a population count, for 32 times and 32 sources at once.

Entropies come from a table of n ln n in whole numbers, whose sums are fast and exact in any order.
"""

import functools

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel, inlined
from ..common.lanes import WIDTH, aligned_zeros, bits_in_lanes, if_equal, load, padded, side_by_side, splat_int, store

_BITS = 32
_TABLE_UNIT = 2.0**-32


def symbols(data: Array, bins: int) -> Array:
    """Return floor((rank − 1) × bins / n) for each sample, tied values sharing the lowest rank."""
    n = data.shape[1]
    edges = np.sort(data, axis=1)[:, -(-np.arange(1, bins) * n // bins) - 1]
    coded = np.zeros(data.shape, dtype=np.uint8)
    for edge in edges.T:
        coded += data > edge[:, None]
    return coded


def information_rates(sources: Array, targets: Array, bins: int, max_lag: int) -> tuple[Array, Array]:
    """Return I(y; x_τ) and I(y; x_τ | x), averaged over τ, for the symbols of sources y and targets x."""
    n_targets, n = targets.shape
    # Past the end stands a symbol that is never counted, so only the pairs that exist are.
    ahead = np.full((n_targets, n + max_lag + WIDTH), bins, dtype=np.int32)
    ahead[:, :n] = targets
    order = np.argsort(targets, axis=1, kind="stable")
    edges = np.zeros((n_targets, bins + 1), dtype=np.intp)
    for symbol in range(bins):
        edges[:, symbol + 1] = np.count_nonzero(targets <= symbol, axis=1)
    planes, futures = aligned_zeros(2, bins, n // _BITS + bins, WIDTH, dtype=np.int32)
    cells = aligned_zeros((bins + 1) ** 3, WIDTH, dtype=np.int32)
    rates = np.zeros((padded(len(sources)) // WIDTH, 2, n_targets, WIDTH))
    for low, block in zip(range(0, len(sources), WIDTH), rates, strict=True):
        some = sources[low : low + WIDTH]
        lanes = side_by_side(some, dtype=np.int32)
        _sum_rates(lanes, ahead, order, edges, _n_log_n(n), max_lag, len(some), planes, futures, cells, block)
    by_source = np.concatenate(rates, axis=2).swapaxes(1, 2)[:, : len(sources)]
    lagged, transfer = np.maximum(by_source * (_TABLE_UNIT / max_lag), 0)
    return lagged, transfer


@functools.lru_cache(maxsize=4)
def _n_log_n(n: int) -> Array:
    counts = np.arange(n + 1.0)
    return np.rint(counts * np.log(np.maximum(counts, 1)) / _TABLE_UNIT).astype(np.int64)


@bare_kernel
def _sum_rates(
    sources: Array,
    ahead: Array,
    order: Array,
    edges: Array,
    table: Array,
    max_lag: int,
    n_sources: int,
    planes: Array,
    futures: Array,
    cells: Array,
    rates: Array,
) -> None:
    n, bins = len(sources), len(planes)
    # The rows of `cells` count (y, x, x_τ); then (y, x), (y, x_τ) and y; then (x, x_τ), x and x_τ.
    y_x = bins**3
    y_later, y = y_x + bins**2, y_x + 2 * bins**2
    x_later = y + bins
    x = x_later + bins**2
    later = x + bins
    for target in range(len(ahead)):
        _pack(sources, 0, WIDTH, order[target], edges[target], planes)
        for lag in range(1, max_lag + 1):
            if (lag - 1) % WIDTH == 0:  # the lanes of `futures` are 32 lags
                _pack(ahead, target * ahead.shape[1] + lag, 1, order[target], edges[target], futures)
            _count(planes, futures, (lag - 1) % WIDTH, edges[target], cells)
            _margin(cells, 0, bins**2, bins, 1, y_x)
            _margin(cells, 0, bins, bins, bins, y_later)
            _margin(cells, y_x, bins, bins, 1, y)
            _margin(cells, 0, 1, bins, bins**2, x_later)
            _margin(cells, x_later, bins, bins, 1, x)
            _margin(cells, x_later, 1, bins, bins, later)
            lagged = table[n - lag] - _terms(cells, later, later + bins, 0, table)[0]
            transfer = _terms(cells, x, later, 0, table)[0] - _terms(cells, x_later, x, 0, table)[0]
            for first in range(0, n_sources, 4):
                a, b = _terms(cells, y_later, y, first, table), _terms(cells, y, x_later, first, table)
                c, d = _terms(cells, 0, y_x, first, table), _terms(cells, y_x, y_later, first, table)
                for i in range(4):
                    rates[0, target, first + i] += (lagged + a[i] - b[i]) / (n - lag)
                    rates[1, target, first + i] += (transfer + c[i] - d[i]) / (n - lag)


@inlined
def _pack(coded: Array, offset: int, pitch: int, times: Array, edges: Array, planes: Array) -> None:
    """Turn the lanes at ``offset + pitch × time`` into planes (symbol, word, lane). Each stretch starts a word."""
    word = 0
    for now in range(len(planes)):
        for start in range(edges[now], edges[now + 1], _BITS):
            stop = start + _BITS if start + _BITS < edges[now + 1] else edges[now + 1]
            for symbol in range(len(planes)):
                bits = splat_int(0)
                for at in range(start, stop):
                    found = load(coded, offset + pitch * times[np.uint64(at)])
                    bits = bits + bits
                    bits = if_equal(found, splat_int(symbol), bits + splat_int(1), bits)
                store(planes, (symbol * planes.shape[1] + word) * WIDTH, bits)
            word += 1


@inlined
def _count(planes: Array, futures: Array, lane: int, edges: Array, cells: Array) -> None:
    """Count (y, x, x_τ) at the lag in one lane of `futures`, for two symbols of y at a time."""
    bins, n_words, first = planes.shape[0], planes.shape[1], 0
    for now in range(bins):
        stop = first + (edges[now + 1] - edges[now] + _BITS - 1) // _BITS
        for y in range(0, bins, 2):
            other = y + 1 if y + 1 < bins else y
            for later in range(bins):
                a = b = splat_int(0)
                for word in range(first, stop):
                    future = splat_int(futures[later, np.uint64(word), np.uint64(lane)])
                    a = a + bits_in_lanes(load(planes, (y * n_words + word) * WIDTH) & future)
                    b = b + bits_in_lanes(load(planes, (other * n_words + word) * WIDTH) & future)
                store(cells, ((y * bins + now) * bins + later) * WIDTH, a)
                store(cells, ((other * bins + now) * bins + later) * WIDTH, b)
        first = stop


@inlined
def _margin(cells: Array, source: int, before: int, size: int, after: int, result: int) -> None:
    """Read the rows from `source` on as (before, size, after), and put their sum over the middle at `result`."""
    for i in range(before):
        for j in range(after):
            total = splat_int(0)
            for k in range(size):
                total = total + load(cells, (source + (i * size + k) * after + j) * WIDTH)
            store(cells, (result + i * after + j) * WIDTH, total)


@inlined
def _terms(cells: Array, start: int, stop: int, lane: int, table: Array) -> tuple[int, int, int, int]:
    """Sum n ln n over some rows, in four lanes."""
    a = b = c = d = 0
    for row in range(start, stop):
        counts = cells[np.uint64(row), lane:]
        a, b = a + table[np.uint32(counts[0])], b + table[np.uint32(counts[1])]
        c, d = c + table[np.uint32(counts[2])], d + table[np.uint32(counts[3])]
    return a, b, c, d
