"""The work that the state-space measures share within a window."""

import zlib
from typing import NamedTuple

import numpy as np

from ...framework.arrays import Array
from ...framework.window import Window
from ..embedding import Coordinates, coordinates
from ..lanes import WIDTH, aligned_zeros, padded
from .conditioned import conditioned_means
from .neighbors import nearest
from .ranks import rank_scores

#: Radii below this share of R are raised to it. They arise where a signal repeats exactly, and
#: are rounding in single precision.
_SMALLEST_RADIUS = 1e-10


class Geometry(NamedTuple):
    """How delay vectors are made and compared. `apart` is the Theiler window in vectors."""

    dim: int
    delay: int
    stride: int
    n_vectors: int
    apart: int
    neighbors: int
    shift: int
    maximum: bool
    squared: bool


class Neighborhoods(NamedTuple):
    """Per channel and vector: the neighbours' indices, Rk and R."""

    indices: Array
    own: Array
    overall: Array


class Means(NamedTuple):
    """Means over the vectors, each ``[source, target]``."""

    own_over_conditioned: Array
    log_conditioned_over_all: Array
    conditioned_over_all: Array
    gain_over_own_gain: Array


def means(window: Window, geometry: Geometry, rotation: int) -> Means:
    """Average the ratios of R, Rk and Rc, with each source rotated by `rotation` samples."""
    first = max(0, -geometry.shift)
    targets = window.shared(_neighborhoods, geometry, first)
    sources = _source_neighbors(window, geometry, rotation)
    n_channels, length = len(sources), window.n_samples - first
    sums = np.empty((4, n_channels, padded(n_channels)))
    for low in range(0, n_channels, WIDTH):
        block = slice(low, min(low + WIDTH, n_channels))
        signals, own, overall = aligned_zeros(length, WIDTH), *np.ones((2, geometry.n_vectors, WIDTH))
        used = np.s_[:, : block.stop - low]
        signals[used] = window.standardized[block, first:].T
        own[used], overall[used] = targets.own[block].T, targets.overall[block].T
        sums[..., low : low + WIDTH] = conditioned_means(signals, sources, own, overall, geometry, _SMALLEST_RADIUS)
    result = sums[..., :n_channels]
    result[..., (targets.overall <= 0).any(axis=1)] = np.nan
    return Means(*result)


def mean_ranks(window: Window, geometry: Geometry, rotation: int) -> Array:
    """Average L's score over the vectors, with each source rotated by `rotation` samples."""
    sources = _source_neighbors(window, geometry, rotation)
    signals = window.standardized[:, max(0, -geometry.shift) :]
    return np.column_stack([rank_scores(*_embedded(signal, geometry), sources, geometry) for signal in signals])


def _source_neighbors(window: Window, geometry: Geometry, rotation: int) -> Array:
    indices = window.shared(_neighborhoods, geometry, max(0, geometry.shift)).indices
    if not rotation:
        return indices
    # A rotation leaves the neighbours as they are, and moves only their times.
    steps = round(rotation * geometry.n_vectors / window.n_samples)
    moved = np.roll(indices, steps, axis=1) + np.int32(steps)
    return np.subtract(moved, geometry.n_vectors, out=moved, where=moved >= geometry.n_vectors)


def _embedded(signal: Array, geometry: Geometry) -> Coordinates:
    return coordinates(signal, geometry.dim, geometry.delay, geometry.stride)


def _neighborhoods(window: Window, geometry: Geometry, first: int) -> Neighborhoods:
    shape = (len(window.data), geometry.n_vectors)
    found = Neighborhoods(np.empty((*shape, geometry.neighbors), np.int32), np.empty(shape), np.empty(shape))
    for channel, signal in enumerate(window.standardized[:, first:]):
        # Ties fall by a lot that differs between channels, yet ignores their order, unit and offset.
        lot = zlib.crc32(np.packbits(signal[1:] > signal[:-1]))
        nearest(*_embedded(signal, geometry), geometry, lot, *(array[channel] for array in found))
    return found
