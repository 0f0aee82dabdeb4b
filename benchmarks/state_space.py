"""S, H and N against scikit-learn and NumPy."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neighbors import NearestNeighbors

from .timing import Row, agreement, fastest, per_window, spread_windows

DIM, DELAY, NEIGHBORS, THEILER = 10, 8, 10, 80


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 2000, 8)
    ours, result = per_window(windows, ["s", "h", "n"])
    some = slice(None, None, 2)  # one from each phase
    theirs, expected = fastest(lambda: [baseline(window) for window in windows[some]], 1)
    check = agreement(result.to_dataarray().values.swapaxes(0, 1)[some], expected, 1e-3)
    work = "S, H and N; 64 channels × 2,000 samples, dim 10, k 10"
    yield Row(work, "scikit-learn's neighbours once per channel, then NumPy", theirs / len(expected), ours, 30, check)


def baseline(data: np.ndarray) -> np.ndarray:
    """Return S, H and N, each [source, target]."""
    embedded = sliding_window_view(data - data.mean(axis=1, keepdims=True), (DIM - 1) * DELAY + 1, axis=1)
    vectors = np.ascontiguousarray(embedded[..., ::DELAY])
    n_channels, n, _ = vectors.shape
    neighbors, values = [nearest(channel) for channel in vectors], np.empty((3, n_channels, n_channels))
    for target, x in enumerate(vectors):
        to_centre = ((x - x.mean(axis=0)) ** 2).sum(axis=1)
        overall, conditioned = (n * to_centre + to_centre.sum()) / (n - 1), np.empty((n_channels, n))
        for source, indices in enumerate(neighbors):
            differences = x.take(indices, axis=0) - x[:, None]
            conditioned[source] = np.einsum("ikd,ikd->i", differences, differences) / NEIGHBORS
        terms = conditioned[target] / conditioned, np.log(overall / conditioned), 1 - conditioned / overall
        values[:, :, target] = np.mean(terms, axis=2)
    return values


def nearest(vectors: np.ndarray) -> np.ndarray:
    """Ask for a few spare neighbours, and for more only where the Theiler window takes too many of them."""
    search = NearestNeighbors(algorithm="brute").fit(vectors)  # at ten dimensions, faster than its trees
    found, pending = np.empty((len(vectors), NEIGHBORS), dtype=np.intp), np.arange(len(vectors))
    for count in (2 * NEIGHBORS, 4 * NEIGHBORS, NEIGHBORS + 2 * THEILER):
        if len(pending):
            indices = search.kneighbors(vectors[pending], count, return_distance=False)
            too_close = np.abs(indices - pending[:, None]) < THEILER
            found[pending] = np.take_along_axis(indices, np.argsort(too_close, kind="stable")[:, :NEIGHBORS], axis=1)
            pending = pending[count - too_close.sum(axis=1) < NEIGHBORS]
    return found
