"""SOM-SI from the channels' winning units.

Times are sorted by the source's winner, so partners stand side by side and no search is needed.
Each pair of partners is measured once, for 32 targets at a time.
"""

from typing import NamedTuple

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel, inlined
from ..lanes import WIDTH, aligned_zeros, load, multiply_add, padded, prefetch, root, side_by_side, splat, store

#: The places of a window exceed the near caches, so each is sent for this many times before its turn.
_AHEAD = 3


class Targets(NamedTuple):
    """Up to 32 channels side by side: their winners' weights (times, dim, 32), and 1 / R (times, 32)."""

    places: Array
    per_radius: Array


def mean_distances(won: Array, units: Array) -> Array:
    """Return R, the mean distance from each winner to the channel's other winners, for channels that share a map."""
    counts = np.array([np.bincount(row, minlength=len(units)) for row in won], dtype=np.float32)
    visited = np.flatnonzero(counts.any(axis=0))
    places, sums = aligned_zeros(units.shape[1], padded(len(visited))), aligned_zeros(len(won), padded(len(visited)))
    places[:, : len(visited)] = units[visited].T
    _sum_distances(places, np.ascontiguousarray(counts.T[visited]), sums)
    counts[:, visited] = sums[:, : len(visited)] / (won.shape[1] - 1)
    return np.array([by_unit[row] for by_unit, row in zip(counts, won, strict=True)])


def targets_of(won: Array, radii: Array, maps: Array, map_of: Array) -> Targets:
    """Lay out up to 32 channels, given their winners, R, all maps (maps, units, dim) and the map of each."""
    places = aligned_zeros(won.shape[1], maps.shape[2], WIDTH)
    _place(won, maps, map_of, places)
    return Targets(places, side_by_side(np.divide(1, radii, out=np.zeros_like(radii), where=radii > 0)))


def conditioned_shares(won: Array, theiler: int, blocks: list[Targets]) -> Array:
    """Return the mean of Rc / R over the times that have a partner, (sources, padded targets), or NaN if none has."""
    order = np.argsort(won, axis=1, kind="stable")
    sums, lanes, shares = aligned_zeros(won.shape[1], WIDTH), aligned_zeros(WIDTH), []
    for places, per_radius in blocks:
        shares.append(np.zeros((len(won), WIDTH)))
        _average_shares(won, order, theiler, places, per_radius, sums, lanes, shares[-1])
    return np.hstack(shares)


@bare_kernel
def _sum_distances(places: Array, counts: Array, sums: Array) -> None:
    dim, room = places.shape
    for first in range(0, room, WIDTH):
        for unit in range(len(counts)):
            squared = splat(0)
            for d in range(dim):
                difference = load(places, d * room + first) - splat(places[d, unit])
                squared = multiply_add(difference, difference, squared)
            distance = root(squared)
            for channel in range(len(sums)):
                at = channel * room + first
                store(sums, at, multiply_add(distance, splat(counts[unit, channel]), load(sums, at)))


@bare_kernel
def _place(won: Array, maps: Array, map_of: Array, places: Array) -> None:
    for i in range(len(places)):
        for lane in range(len(won)):
            weights = maps[map_of[lane], won[lane, i]]
            for d in range(len(weights)):
                places[i, d, lane] = weights[d]


@bare_kernel
def _average_shares(
    won: Array, order: Array, theiler: int, places: Array, per_radius: Array, sums: Array, lanes: Array, shares: Array
) -> None:
    n, size = len(places), places.shape[1] * WIDTH
    for source in range(len(won)):
        times, start, partnered = order[source], 0, 0
        for a in range(n):
            if a + _AHEAD < n:
                for offset in range(0, size, WIDTH):
                    prefetch(places, times[a + _AHEAD] * size + offset)
                prefetch(per_radius, times[a + _AHEAD] * WIDTH)
            store(sums, (a - start) * WIDTH, splat(0))
            if a + 1 == n or won[source, times[a + 1]] != won[source, times[a]]:
                partnered += _add_group(times[start : a + 1], theiler, places, per_radius, sums, lanes, shares[source])
                start = a + 1
        for lane in range(WIDTH):
            shares[source, lane] /= partnered


@inlined
def _add_group(
    times: Array, theiler: int, places: Array, per_radius: Array, sums: Array, lanes: Array, shares: Array
) -> int:
    """Add Rc / R of times that share a winner to `shares`. Return how many of them have a partner."""
    size, partnered = places.shape[1] * WIDTH, 0
    early, late = 0, 0  # the partners stand before the one, and from the other on
    for a in range(len(times)):
        while times[a] - times[early] >= theiler:
            early += 1
        while late < len(times) and times[late] - times[a] < theiler:
            late += 1
        here, total = times[a] * size, load(sums, a * WIDTH)
        for b in range(late, len(times)):
            there, squared = times[b] * size, splat(0)
            for d in range(places.shape[1]):
                difference = load(places, here + d * WIDTH) - load(places, there + d * WIDTH)
                squared = multiply_add(difference, difference, squared)
            distance = root(squared)
            total = total + distance
            store(sums, b * WIDTH, load(sums, b * WIDTH) + distance)
        count = early + len(times) - late
        if count:
            store(lanes, 0, total * load(per_radius, times[a] * WIDTH) * splat(1 / count))
            for lane in range(WIDTH):
                shares[lane] += lanes[lane]
            partnered += 1
    return partnered
