"""L's score for every source against one target.

A row of distances is dealt into as many buckets as it has entries. A rank is then the count of
the buckets below, plus a look at the few entries that share one. No row is ever sorted.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import bare_kernel
from ..common.embedding import distance_buffer, distances_from
from .geometry import Geometry


def rank_scores(values: Array, starts: Array, neighbors: Array, geometry: Geometry) -> Array:
    """Return the mean of (G − Gc) / (G − (k + 1) / 2) per source. Tied distances share their mean rank."""
    n, scores = len(neighbors), np.zeros(neighbors.shape[1])
    row, (bucket_of, first, following, below) = distance_buffer(n), np.empty((4, n + 2), dtype=np.int32)
    _add_scores(
        values, starts, neighbors, geometry, row, row.view(np.int32), bucket_of, first, following, below, scores
    )
    return scores / n


@bare_kernel
def _add_scores(
    values: Array,
    starts: Array,
    neighbors: Array,
    geometry: Geometry,
    row: Array,
    bits: Array,
    bucket_of: Array,
    first: Array,
    following: Array,
    below: Array,
    scores: Array,
) -> None:
    """A bucket's entries form a chain, from `first` through `following`."""
    n, n_sources, k = neighbors.shape
    for i in range(n):
        distances_from(values, starts, i, geometry.maximum, row)
        farthest = np.int32(0)
        for j in range(n):  # the bits of a distance sort as the distance does, and their maximum vectorises
            farthest = max(farthest, bits[j])
        scale = np.float32((n - 1) / max(np.sqrt(np.int32(farthest).view(np.float32)), 1e-20))
        for j in range(n):
            bucket_of[j] = np.int32(np.sqrt(row[j]) * scale)
        for bucket in range(n + 2):
            first[bucket], below[bucket] = -1, 0
        for j in range(n):
            if abs(i - j) >= geometry.apart:
                bucket = bucket_of[j]
                following[j], first[bucket] = first[bucket], j
                below[bucket + 1] += 1
        for bucket in range(n + 1):
            below[bucket + 1] += below[bucket]

        middle = (below[n + 1] + 1) / 2
        for source in range(n_sources):
            ranks = 0.0
            for slot in range(k):
                j = neighbors[i, source, slot]
                ranks += below[bucket_of[j]] + 0.5
                other = first[bucket_of[j]]
                while other >= 0:
                    ranks += (row[other] < row[j]) + 0.5 * (row[other] == row[j])
                    other = following[other]
            scores[source] += (middle - ranks / k) / (middle - (k + 1) / 2)
