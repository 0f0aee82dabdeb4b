"""L's score for every source against one target.

A row of distances is dealt into as many buckets as it has entries. A rank is then the count of
the buckets below, plus a look at the few entries that share one. No row is ever sorted.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel
from ..embedding import distance_buffer, distances_from
from .geometry import Geometry


@kernel
def rank_scores(values: Array, starts: Array, neighbors: Array, geometry: Geometry) -> Array:
    """Return the mean of (G − Gc) / (G − (k + 1) / 2) per source. Tied distances share their mean rank."""
    n, n_sources, k = neighbors.shape
    row, scores = distance_buffer(n), np.zeros(n_sources)
    bucket_of, following = np.empty(n, dtype=np.int32), np.empty(n, dtype=np.int32)
    first, below = np.empty(n + 1, dtype=np.int32), np.empty(n + 2, dtype=np.int32)
    for i in range(n):
        distances_from(values, starts, i, geometry.maximum, row)
        scale = np.float32((n - 1) / max(np.sqrt(row[:n].max()), 1e-20))
        for j in range(n):
            bucket_of[j] = np.int32(np.sqrt(row[j]) * scale)
        first[:], below[:] = -1, 0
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
            for j in neighbors[i, source]:
                ranks += below[bucket_of[j]] + 0.5
                other = first[bucket_of[j]]
                while other >= 0:
                    ranks += (row[other] < row[j]) + 0.5 * (row[other] == row[j])
                    other = following[other]
            scores[source] += (middle - ranks / k) / (middle - (k + 1) / 2)
    return scores / n
