"""Delay vectors in the layout that the distance kernels read, and one row of their distances."""

from typing import Any, NamedTuple

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import inlined
from .lanes import WIDTH, absolute, aligned_zeros, larger, load, multiply_add, padded, splat, store


class Coordinates(NamedTuple):
    """Coordinate d of vector j is ``values[..., starts[d] + j]``. The end is padded for whole-vector loads."""

    values: Array
    starts: Array


def coordinates(signals: Array, dim: int, delay: int, stride: int = 1, margin: int = 0) -> Coordinates:
    """Lay out every `stride`-th delay vector of standardised signals (..., samples) in single precision.

    Each sample is held once, so a channel stays in the fastest cache whatever the dimension.
    `margin` more vectors can be read before the first and after the last. They are garbage.
    """
    length = -(-signals.shape[-1] // stride)
    values = aligned_zeros(*signals.shape[:-1], padded(stride * length + 2 * margin + 2 * WIDTH))
    for phase in range(stride):
        part = signals[..., phase::stride]
        values[..., margin + phase * length :][..., : part.shape[-1]] = part
    lags = np.arange(dim) * delay
    return Coordinates(values, margin + lags % stride * length + lags // stride)


def distance_buffer(count: int) -> Array:
    """Make room for one row of distances."""
    return aligned_zeros(padded(count, 2 * WIDTH))


@inlined
def extended(distance: Any, difference: Any, maximum: bool) -> Any:
    """Add a coordinate to a squared Euclidean or a plain maximum distance."""
    return larger(distance, absolute(difference)) if maximum else multiply_add(difference, difference, distance)


@inlined
def distances_from(values: Array, starts: Array, i: int, maximum: bool, row: Array) -> None:
    """Fill `row` with squared Euclidean or plain maximum distances from vector i. Its padding is garbage."""
    # Two vectors of sums at a time, so that neither waits for its own last addition.
    for j in range(0, len(row), 2 * WIDTH):
        low = high = splat(0)
        for d in range(len(starts)):
            start = starts[d]
            centre = splat(values[np.uint64(start + i)])
            low = extended(low, centre - load(values, start + j), maximum)
            high = extended(high, centre - load(values, start + j + WIDTH), maximum)
        store(row, j, low)
        store(row, j + WIDTH, high)


@inlined
def banish(row: Array, start: int, stop: int) -> None:
    """Put a stretch of a row infinitely far away. The stretch may reach beyond the row."""
    start, stop = start if start > 0 else 0, stop if stop < len(row) else len(row)
    if stop - start < WIDTH:
        for j in range(start, stop):
            row[np.uint64(j)] = np.inf
    else:
        for j in range(start, stop - WIDTH, WIDTH):
            store(row, j, splat(np.inf))
        store(row, stop - WIDTH, splat(np.inf))


@inlined
def exclude(row: Array, i: int, apart: int, count: int) -> None:
    """Put the Theiler window around vector i, and the padding, infinitely far away."""
    banish(row, i - apart + 1, i + apart)
    banish(row, count, len(row))
