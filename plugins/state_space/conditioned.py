"""Rc for every source against 16 targets, reduced on the way to the means that the measures need.

A source's neighbours are the same times for every target, so with targets side by side in memory one
pass serves them all. Four vectors are taken at once. If they lie one delay apart, their distances along
a diagonal of the matrix share most terms, and their neighbours often lie on the same diagonals.
Each diagonal that any source names is visited once, in order, which keeps the samples in the fastest cache.
"""

from typing import Any, NamedTuple

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined, kernel
from ..common.embedding import extended
from ..common.lanes import (
    NARROW,
    aligned_zeros,
    larger,
    load_narrow,
    logarithm,
    multiply_add,
    padded,
    root,
    side_by_side,
    splat_narrow,
    store,
)
from .geometry import ROWS, Geometry, sharing_step

#: Radii below this share of R are raised to it. They arise where a signal repeats exactly, and
#: are rounding in single precision.
_SMALLEST_RADIUS = 1e-10
#: Four shares have one logarithm. Their product is doubled so often, lest it vanish.
_DOUBLINGS = 32
#: Sums stay in single precision for this many groups of vectors only.
_RUN = 16


class Visits(NamedTuple):
    """Which distances each group of four vectors needs, whatever the target.

    Attributes
    ----------
    leaders : (groups,), the first vector of each group
    counts : (groups,), how many of its `times` are in use
    times : (groups, most), where each diagonal meets the leader's row. If rows share no terms, each
        entry is one distance, ``row × vectors + time``.
    places : (groups, sources, k, 4), where each neighbour's distance stands among those made
    """

    leaders: Array
    counts: Array
    times: Array
    places: Array


def conditioned_means(signals: Array, neighbors: Array, own: Array, overall: Array, geometry: Geometry) -> Array:
    """Return the means of Rk / Rc, ln(Rc / R), Rc / R and (R − Rc) / (R − Rk), each (sources, targets).

    `signals` is (targets, samples), `neighbors` (vectors, sources, k), and the radii (targets, vectors).
    """
    (n, n_sources, k), step = neighbors.shape, sharing_step(geometry)
    visits, spare = _visits(neighbors, step), (ROWS - 1) * (step or 1)
    # The last groups reach past the end. There, a share is held at 1, and adds to no sum but its own.
    by_vector, gains = aligned_zeros(padded(len(signals), NARROW) // NARROW, n + spare, 4, NARROW), np.zeros(len(own))
    by_vector[:, n:, 1] = 1
    _lay_out(own, overall, k, by_vector, gains)
    samples = side_by_side(np.pad(signals, ((0, 0), (spare * geometry.stride,) * 2)), NARROW)
    radii, run = aligned_zeros(ROWS * visits.times.shape[1], NARROW), aligned_zeros(n_sources, 4, NARROW)
    blocks = np.zeros((len(samples), *run.shape))
    for block, sums in enumerate(blocks):
        _accumulate(samples[block], by_vector[block], *visits, geometry, step, radii, run.ravel(), sums.ravel())
    means = np.concatenate(blocks, axis=2).swapaxes(0, 1)[..., : len(signals)]
    means[2] -= ROWS * len(visits.leaders) - n
    means[:3] /= n
    means[3] /= np.where(gains, gains, np.nan)
    return means


@kernel
def _lay_out(own: Array, overall: Array, k: int, by_vector: Array, gains: Array) -> None:
    """Fill `by_vector` with 1 / (k R), the least share, Rk / R and R / (R − Rk). Count the Rk below their R."""
    for target in range(len(own)):
        block, lane = by_vector[target // NARROW], target % NARROW
        for i in range(own.shape[1]):
            share = max(own[target, i] / overall[target, i], _SMALLEST_RADIUS)
            block[i, 0, lane], block[i, 1, lane] = 1 / (k * overall[target, i]), _SMALLEST_RADIUS
            block[i, 2, lane], block[i, 3, lane] = share, 1 / (1 - share) if share < 1 else 0
            gains[target] += share < 1


def _visits(neighbors: Array, step: int) -> Visits:
    n, n_sources, k = neighbors.shape
    leaders = np.flatnonzero(np.arange(n) // (step or 1) % ROWS == 0)
    slots = np.zeros(n + (ROWS - 1) * step if step else ROWS * n, np.int32)
    small = np.uint16 if ROWS * n < 2**15 else np.uint32
    times = np.empty((len(leaders), 1 + min(len(slots), ROWS * n_sources * k)), small)
    places = np.zeros((len(leaders), n_sources, k, ROWS), small)
    visits = Visits(leaders, np.empty_like(leaders), times, places)
    _plan(neighbors.reshape(n, -1), step, slots, *visits[:3], places.reshape(len(leaders), -1, ROWS))
    return visits


@kernel
def _plan(named: Array, step: int, slots: Array, leaders: Array, counts: Array, times: Array, places: Array) -> None:
    n = len(named)
    for group in range(len(leaders)):
        for key in range(len(slots)):
            slots[key] = 0
        for listed in range(2):
            for r in range(ROWS):
                i, first = leaders[group] + r * (step or 1), (ROWS - 1 - r) * step if step else r * n
                for m in range(named.shape[1] if i < n else 0):
                    at = np.uint64(first + named[i, m])
                    if listed:
                        places[group, m, r] = ROWS * slots[at] + r if step else slots[at]
                    else:
                        slots[at] = 1
            if not listed:
                count = 0
                for key in range(len(slots)):
                    times[group, np.uint64(count)], slots[key], count = key, count, count + slots[key]
                counts[group] = count


@kernel
def _accumulate(
    signals: Array,
    by_vector: Array,
    leaders: Array,
    counts: Array,
    times: Array,
    places: Array,
    geometry: Geometry,
    step: int,
    radii: Array,
    run: Array,
    sums: Array,
) -> None:
    pitch = 4 * NARROW * (step or 1)
    for group in range(len(leaders)):
        i, visited = leaders[group], times[group, : counts[group]]
        if not step:
            _measure_singly(signals, i, visited, geometry, radii)
        elif geometry.maximum:
            _measure_diagonals(signals, i, visited, geometry, step, True, radii)
        else:
            _measure_diagonals(signals, i, visited, geometry, step, False, radii)
        if geometry.maximum == geometry.squared:
            for at in range(0, (ROWS if step else 1) * len(visited) * NARROW, NARROW):
                distance = load_narrow(radii, at)
                store(radii, at, distance * distance if geometry.squared else root(distance))

        for source in range(places.shape[1]):
            a = b = c = d = splat_narrow(0)
            for m in range(places.shape[2]):
                place = places[group, source, m]
                a, b = a + load_narrow(radii, place[0] * NARROW), b + load_narrow(radii, place[1] * NARROW)
                c, d = c + load_narrow(radii, place[2] * NARROW), d + load_narrow(radii, place[3] * NARROW)
            _add_ratios(a, b, c, d, by_vector, 4 * NARROW * i, pitch, run, 4 * NARROW * source)
        if group % _RUN == _RUN - 1 or group == len(leaders) - 1:
            for at in range(len(run)):
                sums[at] += run[at]
                run[at] = 0


@inlined
def _add_ratios(a: Any, b: Any, c: Any, d: Any, by_vector: Array, first: int, pitch: int, run: Array, at: int) -> None:
    """Add to the four sums what a source gives at four vectors, whose k Rc are a, b, c and d."""
    a, b = _share(a, by_vector, first), _share(b, by_vector, first + pitch)
    c, d = _share(c, by_vector, first + 2 * pitch), _share(d, by_vector, first + 3 * pitch)
    own, gain, one = first + 2 * NARROW, first + 3 * NARROW, splat_narrow(1)
    total = load_narrow(run, at + 3 * NARROW)
    for share in (a, b, c, d):
        total, gain = multiply_add(one - share, load_narrow(by_vector, gain), total), gain + pitch
    store(run, at + 3 * NARROW, total)
    store(run, at + 2 * NARROW, load_narrow(run, at + 2 * NARROW) + ((a + b) + (c + d)))
    # Two ratios share a denominator, since dividing is slow.
    early = multiply_add(load_narrow(by_vector, own), b, load_narrow(by_vector, own + pitch) * a)
    late = multiply_add(load_narrow(by_vector, own + 2 * pitch), d, load_narrow(by_vector, own + 3 * pitch) * c)
    store(run, at, load_narrow(run, at) + (early / (a * b) + late / (c * d)))
    product = a * b * splat_narrow(2.0**_DOUBLINGS) * (c * d)
    store(run, at + NARROW, load_narrow(run, at + NARROW) + logarithm(product, _DOUBLINGS))


@inlined
def _share(total: Any, by_vector: Array, at: int) -> Any:
    return larger(total * load_narrow(by_vector, at), load_narrow(by_vector, at + NARROW))


@inlined
def _measure_diagonals(
    signals: Array, i: int, times: Array, geometry: Geometry, step: int, maximum: bool, radii: Array
) -> None:
    """Find the four distances on each diagonal, from dim + 3 terms."""
    pitch, delay = geometry.stride * NARROW, geometry.delay * NARROW
    here, last = (i + (ROWS - 1) * step) * pitch, geometry.dim * delay
    for slot in range(len(times)):
        there, at = times[slot] * pitch, slot * ROWS * NARROW
        shared, lag = splat_narrow(0), 3 * delay
        while lag < last:
            shared = extended(shared, _difference(signals, here, there, lag), maximum)
            lag += delay
        third, following = _difference(signals, here, there, 2 * delay), _difference(signals, here, there, last)
        early = extended(extended(shared, third, maximum), _difference(signals, here, there, delay), maximum)
        late = extended(extended(shared, following, maximum), _difference(signals, here, there, last + delay), maximum)
        store(radii, at, extended(early, _difference(signals, here, there, 0), maximum))
        store(radii, at + NARROW, extended(early, following, maximum))
        store(radii, at + 2 * NARROW, extended(late, third, maximum))
        store(radii, at + 3 * NARROW, extended(late, _difference(signals, here, there, last + 2 * delay), maximum))


@inlined
def _measure_singly(signals: Array, i: int, times: Array, geometry: Geometry, radii: Array) -> None:
    pitch, delay, row = geometry.stride * NARROW, geometry.delay * NARROW, 0
    for slot in range(len(times)):
        while times[slot] >= (row + 1) * geometry.n_vectors:
            row += 1
        here, there = (ROWS - 1 + i + row) * pitch, (ROWS - 1 + times[slot] - row * geometry.n_vectors) * pitch
        distance = splat_narrow(0)
        for coordinate in range(geometry.dim):
            distance = extended(distance, _difference(signals, here, there, coordinate * delay), geometry.maximum)
        store(radii, slot * NARROW, distance)


@inlined
def _difference(signals: Array, here: int, there: int, lag: int) -> Any:
    return load_narrow(signals, there + lag) - load_narrow(signals, here + lag)
