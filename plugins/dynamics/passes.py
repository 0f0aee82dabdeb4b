"""The passes of a trajectory through the boxes of a grid.

Only visited boxes are held, in a hash table, so the cost does not grow with boxes to the power of the dimension.
"""

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined, kernel


def pass_lengths(signal: Array, dim: int, delay: int, boxes: int, most: int, dynamic: bool) -> tuple[Array, Array]:
    """Return, for n up to `most`, the summed lengths of the boxes' mean directions, and how many boxes count.

    A box counts for n if it has exactly n passes, or with `dynamic`, by its first n if it has more.
    """
    scaled = (signal - signal.min()) / (signal.max() - signal.min()) * boxes
    # The margin puts a value that lies on an edge into the same box, whatever the signal's unit.
    cells = np.minimum((scaled + 1e-9).astype(np.int64), boxes - 1)
    slots = 2 * min(len(signal), boxes**dim) + 1
    table = np.full(slots, -1), np.zeros(slots, dtype=np.int64), np.zeros((slots, dim))
    lengths, counts = np.zeros(most + 1), np.zeros(most + 1, dtype=np.int64)
    _follow(scaled, cells, delay, boxes, dynamic, *table, np.empty(dim), lengths, counts)
    return lengths, counts


@kernel
def _follow(
    scaled: Array,
    cells: Array,
    delay: int,
    boxes: int,
    dynamic: bool,
    numbers: Array,
    passes: Array,
    totals: Array,
    direction: Array,
    lengths: Array,
    counts: Array,
) -> None:
    """Fill the last two arrays. A slot of the table has a box's number, its passes and the sum of their directions."""
    dim, most, box, entry = len(direction), len(counts) - 1, -1, 0
    for i in range(len(cells) - (dim - 1) * delay):
        number = 0
        for d in range(dim):
            number = number * boxes + cells[i + d * delay]
        if number == box:
            continue
        if entry:  # a pass runs from one entry to the next, and the first vector is no entry
            slot = _slot(numbers, box)
            if passes[slot] <= most and _add_pass(scaled, cells, entry, i - 1, delay, direction, totals[slot]):
                passes[slot] += 1
                if dynamic:
                    _count(totals[slot], passes[slot], lengths, counts)
        box, entry = number, i
    for slot in range(0 if dynamic else len(numbers)):
        _count(totals[slot], passes[slot], lengths, counts)


@inlined
def _slot(numbers: Array, box: int) -> int:
    slot = box % len(numbers)
    while numbers[slot] >= 0 and numbers[slot] != box:
        slot = (slot + 1) % len(numbers)
    numbers[slot] = box
    return slot


@inlined
def _count(total: Array, passes: int, lengths: Array, counts: Array) -> None:
    if 0 < passes < len(counts):
        lengths[passes] += _length(total) / passes
        counts[passes] += 1


@inlined
def _length(vector: Array) -> float:
    square = 0.0
    for d in range(len(vector)):
        square += vector[d] * vector[d]
    return np.sqrt(square)


@inlined
def _add_pass(scaled: Array, cells: Array, first: int, last: int, delay: int, direction: Array, total: Array) -> bool:
    """Add the unit vector from where the trajectory enters the box to where it leaves, if they differ."""
    dim = len(direction)
    before, after = _inside(scaled, cells, first, -1, delay, dim), _inside(scaled, cells, last, 1, delay, dim)
    for d in range(dim):
        a, b = first + d * delay, last + d * delay
        way_in = scaled[a] + before * (scaled[a - 1] - scaled[a])
        direction[d] = scaled[b] + after * (scaled[b + 1] - scaled[b]) - way_in
    length = _length(direction)
    if length <= 1e-7:
        return False
    for d in range(dim):
        total[d] += direction[d] / length
    return True


@inlined
def _inside(scaled: Array, cells: Array, i: int, step: int, delay: int, dim: int) -> float:
    """Return the share of the line from vector i to its neighbour in time that lies in i's box."""
    share = 1.0
    for a in range(i, i + dim * delay, delay):
        if cells[a + step] != cells[a]:
            edge = cells[a] + (cells[a + step] > cells[a])
            share = min(share, (edge - scaled[a]) / (scaled[a + step] - scaled[a]))
    return max(share, 0.0)
