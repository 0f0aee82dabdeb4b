"""Rc for every source against 32 targets, reduced on the way to the means that the measures need.

A source's neighbours are the same times for every target, so with targets side by side in
memory one pass serves them all. The times that any source names are visited in order, once each,
which keeps the samples in the fastest cache.
"""

from typing import Any

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel, inlined
from ..common.embedding import extended
from ..common.lanes import WIDTH, aligned_zeros, larger, load, logarithm, lowest_bit, root, side_by_side, splat, store
from .geometry import Geometry

#: Radii below this share of R are raised to it. They arise where a signal repeats exactly, and
#: are rounding in single precision.
_SMALLEST_RADIUS = 1e-10
#: Sums stay in single precision for this many vectors only.
_RUN = 64


def conditioned_means(signals: Array, neighbors: Array, own: Array, overall: Array, geometry: Geometry) -> Array:
    """Return the means of Rk / Rc, ln(Rc / R), Rc / R and (R − Rc) / (R − Rk), each (sources, targets).

    `signals` is (targets, samples), `neighbors` (vectors, sources, k), and the radii (targets, vectors).
    """
    n, n_sources, k = neighbors.shape
    own_share = np.maximum(own / overall, _SMALLEST_RADIUS)
    gains = own_share < 1
    per_gain = np.divide(1, 1 - own_share, out=np.zeros(own.shape), where=gains)
    lanes = side_by_side(signals), side_by_side(1 / (k * overall)), side_by_side(own_share), side_by_side(per_gain)
    most = min(n, n_sources * k) + 3
    marks, times, slots = np.zeros(-(-n // 64), np.int64), np.empty(most, np.int32), np.empty(n, np.int32)
    radii, run = aligned_zeros(most, WIDTH), aligned_zeros(n_sources, 4, WIDTH)
    sums = np.zeros(run.size)
    _accumulate(*lanes, neighbors.reshape(n, -1), geometry, marks, times, slots, radii, run.ravel(), sums)
    means = sums.reshape(run.shape).transpose(1, 0, 2)[..., : len(signals)]
    means[:3] /= n
    means[3] /= np.where(gains.any(axis=1), gains.sum(axis=1), np.nan)
    return means


@bare_kernel
def _accumulate(
    signals: Array,
    per_all: Array,
    own_share: Array,
    per_gain: Array,
    neighbors: Array,
    geometry: Geometry,
    marks: Array,
    times: Array,
    slots: Array,
    radii: Array,
    run: Array,
    sums: Array,
) -> None:
    n, k = geometry.n_vectors, geometry.neighbors
    for i in range(n):
        named = neighbors[i]
        count = _distinct(named, marks, times, slots)
        if geometry.maximum:
            _measure(signals, i, times, count, geometry, True, radii)
        else:
            _measure(signals, i, times, count, geometry, False, radii)
        for source in range(len(named) // k):
            total, at = splat(0), 4 * source * WIDTH
            for m in range(source * k, source * k + k):
                total = total + load(radii, slots[np.uint32(named[np.uint64(m)])] * WIDTH)
            share = larger(total * load(per_all, i * WIDTH), splat(_SMALLEST_RADIUS))
            _add(run, at, load(own_share, i * WIDTH) / share)
            _add(run, at + WIDTH, logarithm(share))
            _add(run, at + 2 * WIDTH, share)
            _add(run, at + 3 * WIDTH, (splat(1) - share) * load(per_gain, i * WIDTH))
        if i % _RUN == _RUN - 1 or i == n - 1:
            for at in range(len(run)):
                sums[at] += run[at]
                run[at] = 0


@inlined
def _add(array: Array, offset: int, values: Any) -> None:
    store(array, offset, load(array, offset) + values)


@inlined
def _distinct(named: Array, marks: Array, times: Array, slots: Array) -> int:
    """List the named times in order, with three to spare, and note in `slots` where each stands."""
    for m in range(len(named)):
        marks[np.uint32(named[m] >> 6)] |= 1 << (named[m] & 63)
    count = 0
    for word in range(len(marks)):
        bits, marks[word] = marks[word], 0
        while bits:
            j = 64 * word + lowest_bit(bits)
            times[np.uint64(count)], slots[np.uint64(j)] = j, count
            count += 1
            bits &= bits - 1
    times[count] = times[count + 1] = times[count + 2] = 0
    return count


@inlined
def _measure(signals: Array, i: int, times: Array, count: int, geometry: Geometry, maximum: bool, radii: Array) -> None:
    """Find the distances from vector i to those at `times`, four at a time."""
    pitch, step = geometry.stride * WIDTH, geometry.delay * WIDTH
    for slot in range(0, count, 4):
        p, q, r, s = times[slot] * pitch, times[slot + 1] * pitch, times[slot + 2] * pitch, times[slot + 3] * pitch
        a = b = c = d = splat(0)
        for coordinate in range(geometry.dim):
            lag = coordinate * step
            centre = load(signals, i * pitch + lag)
            a = extended(a, load(signals, p + lag) - centre, maximum)
            b = extended(b, load(signals, q + lag) - centre, maximum)
            c = extended(c, load(signals, r + lag) - centre, maximum)
            d = extended(d, load(signals, s + lag) - centre, maximum)
        if maximum and geometry.squared:
            a, b, c, d = a * a, b * b, c * c, d * d
        elif not maximum and not geometry.squared:
            a, b, c, d = root(a), root(b), root(c), root(d)
        store(radii, slot * WIDTH, a)
        store(radii, (slot + 1) * WIDTH, b)
        store(radii, (slot + 2) * WIDTH, c)
        store(radii, (slot + 3) * WIDTH, d)
