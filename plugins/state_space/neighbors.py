"""The k nearest neighbours of every delay vector.

Vectors that lie one delay apart share all coordinates but one, so four rows of distances are made
at once from dim + 3 terms in place of 4 × dim. Terms are only ever added, so nothing cancels.

The smallest value in each of the 32 lanes of a row comes nearly free, and the kth smallest of
those bounds the kth neighbour so tightly that only a handful of candidates are looked at singly.
"""

import zlib
from typing import Any

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel, inlined
from ..common.embedding import banish, coordinates, distances_from, exclude, extended
from ..common.lanes import (
    WIDTH,
    aligned_zeros,
    at_most,
    count_bits,
    if_less,
    least,
    load,
    lowest_bit,
    padded,
    root,
    smaller,
    splat,
    store,
)
from .geometry import Geometry

_LARGEST = np.finfo(np.float32).max
_ROWS = 4
_MOST_FOR_LANES = WIDTH * 3 // 4


def nearest(signals: Array, geometry: Geometry) -> tuple[Array, Array, Array]:
    """Return the neighbours (vectors, channels, k), and the mean distances to them and to all (channels, vectors)."""
    n, k = geometry.n_vectors, geometry.neighbors
    step, rest = divmod(geometry.delay, geometry.stride)
    step = 0 if rest or geometry.dim < _ROWS or step > n // 8 else step
    margin = (_ROWS - 1) * step
    values, starts = coordinates(signals, geometry.dim, geometry.delay, geometry.stride, margin)
    indices, (own, overall) = np.empty((n, len(signals), k), np.int32), np.zeros((2, len(signals), n))
    rows, lanes = aligned_zeros(_ROWS, padded(n + margin, 2 * WIDTH)), aligned_zeros(WIDTH)
    blocks, candidates, keys = (np.empty(shape, np.int64) for shape in ((rows.shape[1] // WIDTH, 2), n, k + 1))
    scratch = rows, rows.view(np.int32), lanes, blocks, candidates, keys
    # Ties fall by a lot that differs between channels, yet ignores their order, unit and offset.
    lots = map(zlib.crc32, np.packbits(signals[:, 1:] > signals[:, :-1], axis=1))
    for channel, lot in enumerate(lots):
        _search(
            values[channel], starts, geometry, step, lot, *scratch, channel, indices, own[channel], overall[channel]
        )
    if geometry.squared and not geometry.maximum:
        _to_centres(values, starts, overall)
        # The mean squared distance to all is the distance to the centre plus the spread around it.
        overall = (n * overall + overall.sum(axis=1, keepdims=True)) / (n - 1)
    return indices, own, overall


@bare_kernel
def _to_centres(values: Array, starts: Array, squares: Array) -> None:
    """Add to `squares` each vector's squared distance from its channel's mean vector."""
    n = squares.shape[1]
    for channel in range(len(squares)):
        for d in range(len(starts)):
            coordinate, centre = values[channel, starts[d] :], 0.0
            for j in range(n):
                centre += coordinate[j]
            for j in range(n):
                squares[channel, j] += (coordinate[j] - centre / n) ** 2


@bare_kernel
def _search(
    values: Array,
    starts: Array,
    geometry: Geometry,
    step: int,
    lot: int,
    rows: Array,
    bits: Array,
    lanes: Array,
    blocks: Array,
    candidates: Array,
    keys: Array,
    channel: int,
    indices: Array,
    own: Array,
    overall: Array,
) -> None:
    """Fill the last three arrays. `step` is the delay in vectors, or 0 to make the rows one by one."""
    n, k, maximum = geometry.n_vectors, geometry.neighbors, geometry.maximum
    for leader in range(n):
        if not step:
            distances_from(values, starts, leader, maximum, rows[0])
        elif leader // step % _ROWS:
            continue
        elif maximum:
            _four_rows(values, geometry.dim, step, leader, True, rows)
        else:
            _four_rows(values, geometry.dim, step, leader, False, rows)
        for r in range(_ROWS if step else 1):
            i, first, row = leader + r * step, (_ROWS - 1 - r) * step, rows[r]
            if i >= n:
                break
            if maximum or not geometry.squared:
                overall[i] = _total(row, first, geometry, lanes) / (n - 1)
            banish(row, 0, first)
            exclude(row, first + i, geometry.apart, first + n)
            found, named = _within(row, _bound(row, k, lanes), blocks, candidates), indices[i, channel]
            if not _keep_untied(row, candidates, found, first, lanes, keys, named):
                for c in range(found):
                    j = candidates[c]
                    # The bits of a distance sort as the distance does. Below them, the lot breaks ties.
                    _insert(keys, named, c, np.int64(bits[r, j]) << 32 | _draw(lot, i, j - first), j - first)
            total = 0.0
            for slot in range(k):
                total += _radius(row[np.uint64(first + named[slot])], geometry)
            own[i] = total / k


@inlined
def _four_rows(values: Array, dim: int, step: int, i: int, maximum: bool, rows: Array) -> None:
    """Put the distance of vector i + r × step from vector j at ``rows[r, (3 − r) × step + j]``."""
    here, length, last = values[i + (_ROWS - 1) * step :], rows.shape[1], dim * step
    # The centres of the six terms that not all rows share stay in registers.
    a, b, c = splat(here[0]), splat(here[step]), splat(here[2 * step])
    x, y, z = splat(here[last]), splat(here[last + step]), splat(here[last + 2 * step])
    for j in range(0, length, WIDTH):
        shared, lag = splat(0), 3 * step
        while lag < last:
            shared = extended(shared, load(values, j + lag) - splat(here[np.uint64(lag)]), maximum)
            lag += step
        second, third = load(values, j + step) - b, load(values, j + 2 * step) - c
        next_, after = load(values, j + last) - x, load(values, j + last + step) - y
        early = extended(extended(shared, third, maximum), second, maximum)
        late = extended(extended(shared, next_, maximum), after, maximum)
        first, final = load(values, j) - a, load(values, j + last + 2 * step) - z
        store(rows, j, extended(early, first, maximum))
        store(rows, length + j, extended(early, next_, maximum))
        store(rows, 2 * length + j, extended(late, third, maximum))
        store(rows, 3 * length + j, extended(late, final, maximum))


@inlined
def _bound(row: Array, k: int, minima: Array) -> Any:
    """Find a distance within which lie at least k vectors, and not many more."""
    low = high = splat(_LARGEST)
    for j in range(0, len(row), 2 * WIDTH):
        low, high = smaller(low, load(row, j)), smaller(high, load(row, j + WIDTH))
    lanes, even, odd, one = smaller(low, high), splat(0), splat(0), splat(1)
    store(minima, 0, lanes)
    for lane in range(0, WIDTH, 2):  # count for each lane how many exceed it
        even = if_less(lanes, splat(minima[lane]), even + one, even)
        odd = if_less(lanes, splat(minima[lane + 1]), odd + one, odd)
    bound = least(if_less(splat(WIDTH - k if k < WIDTH else 0), even + odd, splat(_LARGEST), lanes))
    while k > _MOST_FOR_LANES and bound < _LARGEST:
        count = 0
        for j in range(0, len(row), WIDTH):
            count += count_bits(at_most(load(row, j), splat(bound)))
        if count >= k:
            break
        bound = np.float32(1.25 * bound + 1e-12)
    return bound


@inlined
def _within(row: Array, bound: float, blocks: Array, candidates: Array) -> int:
    """List the places within `bound`, by way of the blocks that hold any. Neither loop has a branch to guess."""
    limit, filled, found = splat(bound), 0, 0
    for j in range(0, len(row), 2 * WIDTH):
        hits = at_most(load(row, j), limit) | at_most(load(row, j + WIDTH), limit) << WIDTH
        blocks[np.uint64(filled), 0], blocks[np.uint64(filled), 1] = hits, j
        filled += hits != 0
    block = 0
    while block < filled:
        hits = blocks[np.uint64(block), 0]
        candidates[np.uint64(found)] = blocks[np.uint64(block), 1] + lowest_bit(hits)
        blocks[np.uint64(block), 0] = hits = hits & hits - 1
        found, block = found + 1, block + (hits == 0)
    return found


@inlined
def _keep_untied(row: Array, candidates: Array, found: int, first: int, lanes: Array, kept: Array, out: Array) -> bool:
    """Put the k nearest candidates in `out`, by their ranks. Fail if they fill more than a vector, or the kth ties."""
    if found > WIDTH:
        return False
    store(lanes, 0, splat(np.inf))
    for c in range(found):
        lanes[c] = row[np.uint64(candidates[c])]
    distances, count = load(lanes, 0), 0
    for c in range(found):
        kept[np.uint64(count)] = candidates[c]
        count += count_bits(at_most(distances, splat(lanes[c]))) <= len(out)
    for slot in range(count):
        out[slot] = kept[slot] - first
    return count == len(out)


@inlined
def _insert(keys: Array, indices: Array, seen: int, key: np.int64, j: int) -> None:
    """Keep the k smallest keys. The slot of the largest of them stands last in `keys`."""
    k = len(indices)
    slot = seen if seen < k else keys[k]
    if seen < k or key < keys[slot]:
        keys[slot], indices[slot] = key, j
        if seen >= k - 1:
            worst, largest = 0, keys[0]
            for other in range(1, k):
                worst = other if keys[other] > largest else worst
                largest = keys[other] if keys[other] > largest else largest
            keys[k] = worst


@inlined
def _draw(lot: int, i: int, j: int) -> np.int64:
    mixed = np.uint64(lot << 32 ^ i << 24 ^ j) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(32))


@inlined
def _radius(distance: float, geometry: Geometry) -> float:
    if geometry.maximum:
        return distance * distance if geometry.squared else distance
    return distance if geometry.squared else np.sqrt(distance)


@inlined
def _total(row: Array, first: int, geometry: Geometry, lanes: Array) -> float:
    """Sum the radii of a row, for the settings in which the sum has no closed form."""
    sums, total, stop = splat(0), 0.0, first + geometry.n_vectors
    whole = stop - geometry.n_vectors % WIDTH
    for j in range(first, whole, WIDTH):
        distance = load(row, j)
        sums = sums + ((distance * distance if geometry.squared else distance) if geometry.maximum else root(distance))
    store(lanes, 0, sums)
    for lane in range(WIDTH):
        total += lanes[lane]
    for j in range(whole, stop):
        total += _radius(row[j], geometry)
    return total
