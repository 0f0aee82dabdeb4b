"""Trains a self-organising map by Kohonen's batch rule.

Each epoch finds all winners at once, then sets each unit to the mean of the vectors won around
it. A Gaussian neighbourhood separates into rows and columns, so that costs two small products.
"""

import numpy as np

from ...framework.arrays import Array
from ..lanes import aligned_zeros, padded
from .winners import codebook, winners

_EPOCHS = 24
_LAST_RADIUS = 0.3


def winning_units(vectors: Array, weights: Array) -> Array:
    """Return the nearest row of `weights` for each row of `vectors`."""
    return winners(*_by_coordinate(vectors), codebook(weights))


def train(vectors: Array, grid: tuple[int, int]) -> Array:
    """Fit a map to vectors (count, dim), whose order is of no account. Returns (rows, columns, dim)."""
    vectors = vectors[np.lexsort(vectors.T[:2])]
    laid_out, columns = _by_coordinate(vectors), np.vstack([vectors.T, np.ones(len(vectors))])
    weights = _principal_plane(vectors, grid)
    for radius in np.geomspace(max(max(grid) / 4, _LAST_RADIUS), _LAST_RADIUS, _EPOCHS):
        won = winners(*laid_out, codebook(weights)).astype(np.intp)
        sums = np.array([np.bincount(won, column, len(weights)) for column in columns]).reshape(-1, *grid)
        spread = (_gaussian(grid[0], radius) @ sums @ _gaussian(grid[1], radius)).reshape(len(columns), -1)
        reached = spread[-1] > 1e-100
        weights[reached] = (spread[:-1, reached] / spread[-1, reached]).T
    return weights.reshape(*grid, -1)


def _by_coordinate(vectors: Array) -> tuple[Array, Array, int]:
    count, dim = vectors.shape
    values = aligned_zeros(dim, padded(count))
    values[:, :count] = vectors.T
    return values.ravel(), np.arange(dim) * padded(count), count


def _gaussian(size: int, radius: float) -> Array:
    exponent = 0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / radius) ** 2
    return np.exp(-np.minimum(exponent, 200))


def _principal_plane(vectors: Array, grid: tuple[int, int]) -> Array:
    """Spread the units over the two directions in which the vectors vary most."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(vectors.T)))
    axes = (directions * np.sqrt(np.maximum(variances, 0))).T[[-1, -min(2, len(variances))]]
    axes *= np.where(axes[:, :1] < 0, -1, 1)  # an eigenvector's sign is arbitrary
    places = np.stack(np.meshgrid(*(np.linspace(-2, 2, size) for size in grid), indexing="ij"), axis=-1)
    return vectors.mean(axis=0) + places.reshape(-1, 2) @ axes
