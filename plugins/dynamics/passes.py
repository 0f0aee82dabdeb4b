"""The passes of a trajectory through the boxes of a grid.

Only visited boxes are held: passes are sorted by their box's number, so the cost does not grow
with boxes to the power of the dimension.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import kernel


@kernel
def pass_lengths(signal: Array, dim: int, delay: int, boxes: int, most: int, dynamic: bool) -> tuple[Array, Array]:
    """Return, for n up to `most`, the summed lengths of the boxes' mean directions, and how many boxes count.

    A box counts for n if it has exactly n passes, or with `dynamic`, by its first n if it has more.
    """
    scaled = (signal - signal.min()) / (signal.max() - signal.min()) * boxes
    # The margin puts a value that lies on an edge into the same box, whatever the signal's unit.
    cells = np.minimum((scaled + 1e-9).astype(np.int64), boxes - 1)
    n = len(signal) - (dim - 1) * delay
    numbers = np.zeros(n, dtype=np.int64)
    for d in range(dim):
        numbers = numbers * boxes + cells[d * delay : d * delay + n]
    entries = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1  # a pass runs from one entry to the next
    visited = numbers[entries[:-1]]

    lengths, counts = np.zeros(most + 1), np.zeros(most + 1, dtype=np.int64)
    total, direction, passes = np.zeros(dim), np.empty(dim), 0
    in_order = np.argsort(visited, kind="mergesort")
    for position, p in enumerate(in_order):
        if passes <= most and _direction(scaled, cells, entries[p], entries[p + 1] - 1, delay, direction):
            total += direction
            passes += 1
            if dynamic and passes <= most:
                lengths[passes] += np.sqrt((total**2).sum()) / passes
                counts[passes] += 1
        if position + 1 == len(in_order) or visited[in_order[position + 1]] != visited[p]:
            if not dynamic and 0 < passes <= most:
                lengths[passes] += np.sqrt((total**2).sum()) / passes
                counts[passes] += 1
            total[:], passes = 0.0, 0
    return lengths, counts


@kernel
def _direction(scaled: Array, cells: Array, first: int, last: int, delay: int, direction: Array) -> bool:
    """Find the unit vector from where the trajectory enters the box to where it leaves, if they differ."""
    before, after = (
        _inside(scaled, cells, first, -1, delay, len(direction)),
        _inside(scaled, cells, last, 1, delay, len(direction)),
    )
    for d in range(len(direction)):
        a, b = first + d * delay, last + d * delay
        entry, way_out = (
            scaled[a] + before * (scaled[a - 1] - scaled[a]),
            scaled[b] + after * (scaled[b + 1] - scaled[b]),
        )
        direction[d] = way_out - entry
    length = np.sqrt((direction**2).sum())
    direction /= length
    return length > 1e-7


@kernel
def _inside(scaled: Array, cells: Array, i: int, step: int, delay: int, dim: int) -> float:
    """Return the share of the line from vector i to its neighbour in time that lies in i's box."""
    share = 1.0
    for a in range(i, i + dim * delay, delay):
        if cells[a + step] != cells[a]:
            edge = cells[a] + (cells[a + step] > cells[a])
            share = min(share, (edge - scaled[a]) / (scaled[a + step] - scaled[a]))
    return max(share, 0.0)
