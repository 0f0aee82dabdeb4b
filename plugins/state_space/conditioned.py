"""Rc for every source against 32 targets, reduced on the way to the means that the measures need.

A source's neighbours are the same times for every target, so with targets side by side in
memory one pass serves them all.
"""

from typing import Any

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel
from ..lanes import WIDTH, absolute, larger, load, multiply_add, root, splat, store

#: Ratios are multiplied in runs that cannot overflow, so that one logarithm serves the run.
_RUN = 16


@kernel
def conditioned_means(
    signals: Array, neighbors: Array, own: Array, overall: Array, geometry: Any, floor: float
) -> Array:
    """Return the means of Rk / Rc, ln(Rc / R), Rc / R and (R − Rc) / (R − Rk), each (sources, targets).

    `signals` is (samples, targets), `neighbors` (sources, vectors, k), and the radii (vectors, targets).
    """
    n_sources, n, k = neighbors.shape
    sums = np.zeros((4, n_sources, WIDTH))
    total = np.empty(WIDTH, dtype=np.float32)
    own_share, per_all, per_gain, gain_counts = np.empty(WIDTH), np.empty(WIDTH), np.empty(WIDTH), np.zeros(WIDTH)
    products = np.ones((n_sources, WIDTH))
    for i in range(n):
        for t in range(WIDTH):
            per_all[t] = 1 / (k * overall[i, t])
            own_share[t] = max(own[i, t] / overall[i, t], floor)
            per_gain[t] = 1 / (1 - own_share[t]) if own_share[t] < 1 else 0.0
            gain_counts[t] += own_share[t] < 1
        for source in range(n_sources):
            radius = splat(0)
            for m in range(k):
                radius = radius + _distance(signals, i, neighbors[source, i, m], geometry)
            store(total, 0, radius)
            for t in range(WIDTH):
                share = max(total[t] * per_all[t], floor)
                sums[0, source, t] += own_share[t] / share
                products[source, t] *= share
                sums[2, source, t] += share
                sums[3, source, t] += (1 - share) * per_gain[t]
        if i % _RUN == _RUN - 1 or i == n - 1:
            sums[1] += np.log(products)
            products[:] = 1.0
    sums[:3] /= n
    sums[3] /= gain_counts
    return sums


@kernel
def _distance(signals: Array, i: int, j: int, geometry: Any) -> Any:
    here, there, step = i * geometry.stride * WIDTH, j * geometry.stride * WIDTH, geometry.delay * WIDTH
    distance = splat(0)
    if geometry.maximum:
        for d in range(geometry.dim):
            distance = larger(distance, absolute(load(signals, here + d * step) - load(signals, there + d * step)))
        return multiply_add(distance, distance, splat(0)) if geometry.squared else distance
    for d in range(geometry.dim):
        difference = load(signals, here + d * step) - load(signals, there + d * step)
        distance = multiply_add(difference, difference, distance)
    return distance if geometry.squared else root(distance)
