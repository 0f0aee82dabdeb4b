"""Information rates from counts of symbols.

At each time, a few vectors hold a two-bit counter for each symbol of each source, which is 1 if the
source has that symbol. Their sum over the times at which the target has a certain present and future is
a row of the joint table, for all sources at once. For each present, the likeliest future is never
summed: its row is what the others leave.

Entropies come from a table of n ln n in whole numbers, whose sums are fast and exact in any order.
"""

import functools
import math

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel, inlined
from ..common.lanes import NARROW, aligned_zeros, load_four, load_narrow, padded, splat_int_narrow, store

#: The bytes and the counters in a vector.
_BYTES, _COUNTERS = 4 * NARROW, 16 * NARROW
#: Sources are taken in blocks of at most this many counters, which stay in the second-level cache.
_BLOCK = 4 * _COUNTERS
_TABLE_UNIT = 2.0**-32


def symbols(data: Array, bins: int) -> Array:
    """Return floor((rank − 1) × bins / n) for each sample, tied values sharing the lowest rank."""
    n = data.shape[1]
    edges = np.sort(data, axis=1)[:, -(-np.arange(1, bins) * n // bins) - 1]
    coded = np.zeros(data.shape, dtype=np.uint8)
    for edge in edges.T:
        coded += data > edge[:, None]
    return coded


def information_rates(sources: Array, targets: Array, bins: int, max_lag: int, backward: bool = False) -> Array:
    """Return I(y; x_τ), I(y; x_τ | x) and, if `backward`, I(x; y_τ), for the symbols of sources y and targets x.

    Each is (sources, targets), averaged over τ.
    """
    n_targets, n = targets.shape
    blocks = math.ceil(len(sources) / (_BLOCK // bins // 4 * 4))
    size = padded(math.ceil(len(sources) / blocks), 4)
    # Past the end stand empty counters, and a symbol that is never listed, so only the pairs that exist are counted.
    ahead = np.full((n_targets, n + max_lag), bins, np.uint8)
    ahead[:, :n] = targets
    cells = np.empty((3 * bins + 2, bins * size), np.uint16 if n < 2**16 else np.uint32)
    tally, terms = aligned_zeros(4, NARROW, dtype=np.int32), np.empty((5, size), np.int64)
    lists, sizes = np.empty((bins + 2, n + 2), np.uint32), np.empty((bins + 1, bins), np.int64)
    lists[-1] = np.arange(n + 2)
    scratch = lists, sizes, (tally, tally.view(np.uint8).ravel()), cells, terms
    rates = np.zeros((blocks, 3, n_targets, size))
    for block, found in enumerate(rates):
        some = sources[block * size :][:size]
        coded = np.zeros((n, size), np.uint8)
        coded[:, : len(some)] = some.T
        counters = aligned_zeros(padded(bins * size, _COUNTERS) // _COUNTERS, n + max_lag + 1, NARROW, dtype=np.int32)
        _set_counters(coded, counters.view(np.uint8))
        _sum_rates(coded, counters, ahead, _n_log_n(n), backward, *scratch, found)
    by_source = np.concatenate(rates, axis=2).swapaxes(1, 2)[: 2 + backward, : len(sources)]
    return np.maximum(by_source * (_TABLE_UNIT / max_lag), 0)


@functools.lru_cache(maxsize=4)
def _n_log_n(n: int) -> Array:
    counts = np.arange(n + 1.0)
    return np.rint(counts * np.log(np.maximum(counts, 1)) / _TABLE_UNIT).astype(np.int64)


@bare_kernel
def _set_counters(sources: Array, counters: Array) -> None:
    """Counter ``symbol × sources + source`` lies where `_add_up` gives it that place."""
    n, size = sources.shape
    for time in range(n):
        for source in range(size):
            vector, place = divmod(sources[time, source] * size + source, _COUNTERS)
            counters[vector, time, place % _BYTES] |= 1 << 2 * (place // _BYTES)


@bare_kernel
def _sum_rates(
    sources: Array,
    counters: Array,
    targets: Array,
    table: Array,
    backward: bool,
    lists: Array,
    sizes: Array,
    tally: tuple[Array, Array],
    cells: Array,
    terms: Array,
    rates: Array,
) -> None:
    """A row of `cells` counts each symbol of each source. `terms` holds sums of n ln n, by source."""
    (n, size), bins = sources.shape, sizes.shape[1]
    # Times are listed, and counted, for each x. Then come a list to spare and one of all times.
    listed, all_times, x_sizes, both_sizes = lists[bins], lists[bins + 1, :n], sizes[bins], sizes[:bins]
    # The rows are those of x_τ for one x, of x, and of a margin; then all of y, and all of y_τ.
    joint, of_x, margin, of_y, of_y_later = 0, bins, 2 * bins, 3 * bins, 3 * bins + 1
    y_x_terms, y_terms, y_later_terms, joint_terms, margin_terms = terms[0], terms[1], terms[2], terms[3], terms[4]
    for target in range(len(targets)):
        x = targets[target]
        for now in range(bins):
            x_sizes[now] = _list(all_times, x, now, lists[now])
            _add_up(counters, 0, lists[now, : x_sizes[now] + 2], tally, cells[of_x + now])
            for later in range(bins):
                both_sizes[now, later] = x_sizes[now] * (later == now)
        _clear(cells[of_y:])
        for now in range(bins):
            _add_rows(cells, of_x + now, 1, of_y)
        _add_rows(cells, of_y, 1, of_y_later)
        _clear(terms)
        _sum_terms(cells, of_x, bins, table, y_x_terms)
        _sum_terms(cells, of_y, 1, table, y_terms)
        _sum_terms(cells, of_y_later, 1, table, y_later_terms)

        for lag in range(1, len(x) - n + 1):
            _drop(sources[n - lag], cells[of_x + x[n - lag]], table, y_x_terms)
            _drop(sources[n - lag], cells[of_y], table, y_terms)
            _clear(cells[margin:of_y])
            _clear(terms[3:])
            for now in range(bins):
                counts, likeliest = both_sizes[now], 0
                for later in range(bins):  # going by the lag before
                    likeliest = later if counts[later] > counts[likeliest] else likeliest
                left = -np.int64(x[n - lag] == now)
                for later in range(bins):
                    left += counts[later]
                    if later != likeliest:
                        counts[later] = _list(lists[now, : x_sizes[now]], x[lag:], later, listed)
                        _add_up(counters, 0, listed[: counts[later] + 2], tally, cells[joint + later])
                        left -= counts[later]
                counts[likeliest] = left
                _leave_rest(cells, of_x + now, joint, bins, joint + likeliest)
                _add_rows(cells, joint, bins, margin)
                _sum_terms(cells, joint, bins, table, joint_terms)
            _sum_terms(cells, margin, bins, table, margin_terms)
            (x_term, later_term, both_term), weight, whole = (
                _own_terms(both_sizes, table),
                1 / (n - lag),
                table[n - lag],
            )
            for y in range(size):
                rates[0, target, y] += weight * (whole - later_term + margin_terms[y] - y_terms[y])
                rates[1, target, y] += weight * (x_term - both_term + joint_terms[y] - y_x_terms[y])

            if backward:
                _drop(sources[lag - 1], cells[of_y_later], table, y_later_terms)
                for now in range(1, bins):
                    _add_up(counters, lag, lists[now, : x_sizes[now] + 2], tally, cells[margin + now])
                _leave_rest(cells, of_y_later, margin, bins, margin)
                _clear(margin_terms)
                _sum_terms(cells, margin, bins, table, margin_terms)
                for y in range(size):
                    rates[2, target, y] += weight * (whole - x_term + margin_terms[y] - y_later_terms[y])


@inlined
def _list(times: Array, coded: Array, symbol: int, listed: Array) -> int:
    """List and count those of `times` that have a symbol. Two times from past the end follow them."""
    count = 0
    for at in range(len(times)):
        listed[np.uint64(count)] = time = times[at]
        count += coded[time] == symbol
    listed[count] = listed[count + 1] = len(listed) - 2
    return count


@inlined
def _own_terms(sizes: Array, table: Array) -> tuple[int, int, int]:
    """Sum n ln n for x, for x_τ, and for both."""
    x_term = later_term = both_term = 0
    for a in range(len(sizes)):
        as_now = as_later = 0
        for b in range(len(sizes)):
            as_now, as_later, both_term = as_now + sizes[a, b], as_later + sizes[b, a], both_term + table[sizes[a, b]]
        x_term, later_term = x_term + table[as_now], later_term + table[as_later]
    return x_term, later_term, both_term


@inlined
def _add_up(counters: Array, lag: int, times: Array, tally: tuple[Array, Array], counts: Array) -> None:
    """Sum the counters `lag` after the times of a list: 3 fit in two bits, 15 in four, and 255 in a byte."""
    (lanes, as_bytes), count, two, four = tally, len(times) - 2, splat_int_narrow(2), splat_int_narrow(4)
    pairs, nibbles = splat_int_narrow(0x33333333), splat_int_narrow(0x0F0F0F0F)
    for vector in range(len(counters)):
        rows, sums, at = counters[vector, lag:], counts[vector * _COUNTERS : (vector + 1) * _COUNTERS], 0
        while True:
            kept, bytes_full = -np.int64(at > 0), min(at + 255, count)
            a = b = c = d = splat_int_narrow(0)
            while at < bytes_full:
                whole = odd = splat_int_narrow(0)
                nibbles_full = min(at + 15, count)
                while at < nibbles_full:
                    three = load_narrow(rows, times[np.uint64(at)] * NARROW)
                    three = three + load_narrow(rows, times[np.uint64(at + 1)] * NARROW)
                    three = three + load_narrow(rows, times[np.uint64(at + 2)] * NARROW)
                    whole, odd, at = whole + three, odd + (three >> two & pairs), at + 3
                even = whole - (odd << two)
                a, b, c, d = a + even, b + odd, c + (even >> four & nibbles), d + (odd >> four & nibbles)
            store(lanes, 0, a - (c << four))
            store(lanes, NARROW, b - (d << four))
            store(lanes, 2 * NARROW, c)
            store(lanes, 3 * NARROW, d)
            for place in range(len(sums)):
                sums[place] = (sums[place] & kept) + as_bytes[place]
            if at >= count:
                break


@inlined
def _clear(array: Array) -> None:
    for place in range(array.size):
        array.flat[place] = 0


@inlined
def _add_rows(cells: Array, first: int, count: int, result: int) -> None:
    for row in range(count):
        total, added = cells[result + row], cells[first + row]
        for place in range(len(total)):
            total[place] += added[place]


@inlined
def _leave_rest(cells: Array, whole: int, first: int, count: int, result: int) -> None:
    """Make one of `count` rows what the others leave of the row `whole`."""
    rest, other = cells[result], cells[whole]
    for place in range(len(rest)):
        rest[place] = other[place]
    for row in range(first, first + count):
        if row != result:
            other = cells[row]
            for place in range(len(rest)):
                rest[place] -= other[place]


@inlined
def _drop(coded: Array, counts: Array, table: Array, terms: Array) -> None:
    """Take one time, at which the sources have the symbols `coded`, out of a row and its terms."""
    for source in range(len(coded)):
        place = np.uint64(coded[source] * len(coded) + source)
        count = np.uint64(counts[place])
        counts[place] = fewer = count - np.uint64(1)
        terms[source] += table[fewer] - table[count]


@inlined
def _sum_terms(cells: Array, first: int, count: int, table: Array, terms: Array) -> None:
    """Add to `terms` the sum of n ln n over some rows and all symbols, for four sources at a time."""
    size = len(terms)
    start, stop = first * cells.shape[1], (first + count) * cells.shape[1]
    for source in range(0, size, 4):
        a, b, c, d = terms[source], terms[source + 1], terms[source + 2], terms[source + 3]
        at = start + source
        while at < stop:
            p, q, r, s = load_four(cells, at)
            a, b, c, d, at = a + table[p], b + table[q], c + table[r], d + table[s], at + size
        terms[source], terms[source + 1], terms[source + 2], terms[source + 3] = a, b, c, d
