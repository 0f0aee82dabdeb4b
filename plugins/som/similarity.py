"""SOM-SI from the channels' winning units.

Times are sorted by the source's winner, so partners stand side by side and no search is needed.
Each pair of partners is measured once, for 32 targets at a time.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel
from ..lanes import WIDTH, load, multiply_add, root, splat, store


@kernel
def mean_distances(won: Array, weights: Array) -> Array:
    """Return R: the mean distance from each time's winner to the winners at all other times."""
    counts = np.bincount(won)
    visited = np.flatnonzero(counts)
    dim, room = weights.shape[1], -(-len(visited) // WIDTH) * WIDTH
    places, sums = np.zeros((dim, room), dtype=np.float32), np.empty(room, dtype=np.float32)
    for u, unit in enumerate(visited):
        for d in range(dim):
            places[d, u] = weights[unit, d]
    for first in range(0, room, WIDTH):
        total = splat(0)
        for u, unit in enumerate(visited):
            squared = splat(0)
            for d in range(dim):
                difference = load(places, d * room + first) - splat(places[d, u])
                squared = multiply_add(difference, difference, squared)
            total = multiply_add(root(squared), splat(counts[unit]), total)
        store(sums, first, total)
    by_unit = np.zeros(len(counts))
    by_unit[visited] = sums[: len(visited)] / (len(won) - 1)
    return by_unit[won]


@kernel
def place_targets(won: Array, weights: Array, places: Array, lane: int) -> None:
    """Write one target's winning weights into its lane of `places`, which is (times, dim, targets)."""
    for i in range(len(won)):
        for d in range(weights.shape[1]):
            places[i, d, lane] = weights[won[i], d]


@kernel
def partners(won: Array, theiler: int) -> tuple[Array, Array, Array]:
    """Sort times by winner. Return them, and for each the range of its later partners among them."""
    ends = np.cumsum(np.bincount(won))
    times, filled = np.empty(len(won), dtype=np.int32), ends.copy()
    for i in range(len(won) - 1, -1, -1):
        filled[won[i]] -= 1
        times[filled[won[i]]] = i
    ranges, counts = np.empty((len(won), 2), dtype=np.int32), np.zeros(len(won), dtype=np.int32)
    first = 0
    for a in range(len(won)):
        last = ends[won[times[a]]]
        first = max(first, a + 1)
        while first < last and times[first] - times[a] < theiler:
            first += 1
        ranges[a, 0], ranges[a, 1] = first, last
        counts[a] += last - first
        for b in range(first, last):
            counts[b] += 1
    return times, ranges, counts


@kernel
def conditioned_share(times: Array, ranges: Array, counts: Array, places: Array, per_radius: Array) -> Array:
    """Return the mean of Rc / R over the times that have a partner, for one source and 32 targets."""
    dim = places.shape[1]
    sums, lanes = np.zeros((len(times), WIDTH), dtype=np.float32), np.empty(WIDTH, dtype=np.float32)
    shares, partnered = np.zeros(WIDTH), 0
    for a in range(len(times)):
        if not counts[a]:
            continue
        here, total = times[a] * dim * WIDTH, load(sums, a * WIDTH)
        for b in range(ranges[a, 0], ranges[a, 1]):
            there, squared = times[b] * dim * WIDTH, splat(0)
            for d in range(dim):
                difference = load(places, here + d * WIDTH) - load(places, there + d * WIDTH)
                squared = multiply_add(difference, difference, squared)
            distance = root(squared)
            total = total + distance
            store(sums, b * WIDTH, load(sums, b * WIDTH) + distance)
        store(lanes, 0, multiply_add(total, load(per_radius, times[a] * WIDTH), splat(0)))
        weight = 1 / counts[a]
        for t in range(WIDTH):
            shares[t] += lanes[t] * weight
        partnered += 1
    return shares / partnered
