"""Delay vectors in the layout that the distance kernels read, and one row of their distances."""

from typing import NamedTuple

import numpy as np

from ..framework.arrays import Array
from ..framework.jit import kernel
from .lanes import WIDTH, absolute, larger, load, multiply_add, splat, store


class Coordinates(NamedTuple):
    """Coordinate d of vector j is ``values[starts[d] + j]``. The end is padded for whole-vector loads."""

    values: Array
    starts: Array


def coordinates(signal: Array, dim: int, delay: int, stride: int = 1) -> Coordinates:
    """Lay out every `stride`-th delay vector of a standardised signal in single precision.

    Each sample is held once, so a channel stays in the fastest cache whatever the dimension.
    """
    length = -(-len(signal) // stride)
    values = np.zeros(stride * length + 2 * WIDTH, dtype=np.float32)
    for phase in range(stride):
        part = signal[phase::stride]
        values[phase * length : phase * length + len(part)] = part
    lags = np.arange(dim) * delay
    return Coordinates(values, lags % stride * length + lags // stride)


@kernel
def distance_buffer(count: int) -> Array:
    """Make room for one row of distances."""
    return np.empty(-(-count // (2 * WIDTH)) * 2 * WIDTH, dtype=np.float32)


@kernel
def distances_from(values: Array, starts: Array, i: int, maximum: bool, row: Array) -> None:
    """Fill `row` with squared Euclidean or plain maximum distances from vector i. Its padding is garbage."""
    # Two vectors of sums at a time, so that neither waits for its own last addition.
    for j in range(0, len(row), 2 * WIDTH):
        low = high = splat(0)
        for d in range(len(starts)):
            start = starts[d]
            centre = splat(values[np.uint64(start + i)])
            a, b = load(values, start + j) - centre, load(values, start + j + WIDTH) - centre
            if maximum:
                low, high = larger(low, absolute(a)), larger(high, absolute(b))
            else:
                low, high = multiply_add(a, a, low), multiply_add(b, b, high)
        store(row, j, low)
        store(row, j + WIDTH, high)


@kernel
def exclude(row: Array, i: int, apart: int, count: int) -> None:
    """Put the Theiler window around vector i, and the padding, infinitely far away."""
    row[max(0, i - apart + 1) : i + apart] = np.inf
    row[count:] = np.inf
