"""The k nearest neighbours of every delay vector of one channel.

Distances are made one row at a time. The smallest value in each of the 32 lanes of a row comes
nearly free, and the kth smallest of those bounds the kth neighbour so tightly that only a
handful of candidates are ever looked at singly.
"""

from typing import Any

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel, reordering_kernel
from ..embedding import distance_buffer, distances_from, exclude
from ..lanes import WIDTH, at_most, count_bits, load, lowest_bit, smaller, splat, store

_LARGEST = np.finfo(np.float32).max


@kernel
def nearest(values: Array, starts: Array, geometry: Any, lot: int, indices: Array, own: Array, overall: Array) -> None:
    """Fill in each vector's neighbours, its mean distance to them, and its mean distance to all."""
    n, k = geometry.n_vectors, geometry.neighbors
    row, minima = distance_buffer(n), np.empty(WIDTH, dtype=np.float32)
    bits = row.view(np.int32)
    candidates, keys = np.empty(n + 1, dtype=np.int64), np.empty(k, dtype=np.int64)
    closed_form = geometry.squared and not geometry.maximum
    if closed_form:
        _mean_squared_distances(values, starts, overall)
    for i in range(n):
        distances_from(values, starts, i, geometry.maximum, row)
        if not closed_form:
            overall[i] = _total(row[:n], geometry) / (n - 1)
        exclude(row, i, geometry.apart, n)
        found = _within(row, _bound(row, k, minima), candidates)

        worst = 0
        for c in range(found):
            j = candidates[c]
            # The bits of a distance sort as the distance does. Below them, the lot breaks ties.
            key = np.int64(bits[j]) << 32 | _draw(lot, i, j)
            if c < k or key < keys[worst]:
                slot = c if c < k else worst
                keys[slot], indices[i, slot] = key, j
                if c >= k - 1:
                    worst = _argmax(keys)
        total = 0.0
        for slot in range(k):
            total += _radius(row[indices[i, slot]], geometry)
        own[i] = total / k


@kernel
def _bound(row: Array, k: int, minima: Array) -> float:
    if k > WIDTH * 3 // 4:
        return np.partition(row, k - 1)[k - 1]
    lanes = splat(_LARGEST)
    for j in range(0, len(row), 2 * WIDTH):
        lanes = smaller(lanes, smaller(load(row, j), load(row, j + WIDTH)))
    store(minima, 0, lanes)
    bound = _LARGEST
    for lane in range(WIDTH):
        enough = count_bits(at_most(lanes, splat(minima[lane]))) >= k
        bound = min(bound, minima[lane] if enough else _LARGEST)
    return float(bound)


@kernel
def _within(row: Array, bound: float, candidates: Array) -> int:
    limit, found = splat(bound), 0
    for j in range(0, len(row), 2 * WIDTH):
        hits = at_most(load(row, j), limit) | at_most(load(row, j + WIDTH), limit) << WIDTH
        # The first hit is written whether or not there is one, which spares an unpredictable branch.
        while True:
            candidates[np.uint64(found)] = j + lowest_bit(hits)
            found += hits != 0
            hits &= hits - 1
            if not hits:
                break
    return found


@kernel
def _argmax(keys: Array) -> int:
    best, largest = 0, keys[0]
    for slot in range(1, len(keys)):
        best = slot if keys[slot] > largest else best
        largest = max(largest, keys[slot])
    return best


@kernel
def _draw(lot: int, i: int, j: int) -> int:
    mixed = (np.uint64(lot) << np.uint64(32) ^ np.uint64(i) << np.uint64(24) ^ np.uint64(j)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed >> np.uint64(32)))


@kernel
def _radius(distance: float, geometry: Any) -> float:
    if geometry.maximum:
        return distance * distance if geometry.squared else distance
    return distance if geometry.squared else np.sqrt(distance)


@reordering_kernel
def _total(distances: Array, geometry: Any) -> float:
    total = 0.0
    for j in range(len(distances)):
        total += _radius(distances[j], geometry)
    return total


@reordering_kernel
def _mean_squared_distances(values: Array, starts: Array, overall: Array) -> None:
    """The mean squared distance to all is the distance to the centre plus the spread around it."""
    n = len(overall)
    overall[:] = 0.0
    for start in starts:
        coordinate = values[start : start + n]
        centre = 0.0
        for j in range(n):
            centre += coordinate[j]
        for j in range(n):
            overall[j] += (coordinate[j] - centre / n) ** 2
    overall[:] = (n * overall + overall.sum()) / (n - 1)
