"""S, H and N against scikit-learn with NumPy and against kEDM, and L against H."""

import functools
import importlib.util
import sys
from collections.abc import Callable, Iterator

import numpy as np
import scipy.stats
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neighbors import NearestNeighbors

from ..timing import Row, agreement, fastest, in_turns, per_window, spread_windows

DIM, DELAY, NEIGHBORS, THEILER = 10, 8, 10, 80


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 2000, 8)
    ours, result = per_window(windows, ["s", "h", "n"])
    some = slice(None, None, 2)  # one from each phase
    values = result.to_dataarray().values.swapaxes(0, 1)[some]
    work = "S, H and N; 64 channels × 2,000 samples, dim 10, k 10"
    for name, radii in (
        ("scikit-learn's neighbours once per channel, then NumPy per pair", per_pair),
        ("The same, with one float32 matrix product per target", per_target),
    ):
        theirs, expected = fastest(functools.partial(baseline, windows[some], radii), 1)
        yield Row(work, name, theirs / len(expected), ours, agreement(values, expected, 1e-3))
        work = "The same"
    yield from cross_mapping(windows[some], ours)

    windows = spread_windows(64, 1024, 8)
    h, ranked = in_turns(*(lambda name=name: per_window(windows, [name], 1)[0] for name in "hl"))
    yield Row("L; 64 × 1,024", "Our own H", h, ranked, "another measure")


def cross_mapping(windows: list[np.ndarray], ours: float) -> Iterator[Row]:
    """kEDM also searches each channel's neighbours and looks them up in all others, but to predict their samples."""
    if not importlib.util.find_spec("kedm"):
        print("kEDM is not installed, so its row is left out.", file=sys.stderr)
        return
    import kedm

    series = [scipy.stats.zscore(data, axis=1).T.astype(np.float32, order="C") for data in windows]
    theirs, _ = fastest(lambda: [kedm.xmap(each, [DIM] * each.shape[1], tau=DELAY) for each in series], 1)
    yield Row("The same", "kEDM's `xmap`, with the same embedding", theirs / len(series), ours, "another measure")


def baseline(windows: list[np.ndarray], radii: Callable[..., Iterator[np.ndarray]]) -> np.ndarray:
    """Return S, H and N as (window, measure, source, target)."""
    n_channels = len(windows[0])
    values = np.empty((len(windows), 3, n_channels, n_channels))
    for data, found in zip(windows, values, strict=True):
        embedded = sliding_window_view(scipy.stats.zscore(data, axis=1), (DIM - 1) * DELAY + 1, axis=1)
        vectors = np.ascontiguousarray(embedded[..., ::DELAY])
        neighbors, n = np.array([nearest(channel) for channel in vectors]), vectors.shape[1]
        for target, (x, conditioned) in enumerate(zip(vectors, radii(vectors, neighbors), strict=True)):
            to_centre = ((x - x.mean(axis=0)) ** 2).sum(axis=1)
            overall = (n * to_centre + to_centre.sum()) / (n - 1)
            terms = conditioned[target] / conditioned, np.log(overall / conditioned), 1 - conditioned / overall
            found[:, :, target] = np.mean(terms, axis=2)
    return values


def per_pair(vectors: np.ndarray, neighbors: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each target's Rc, (sources, vectors), from the differences to each source's neighbours."""
    for x in vectors:
        differences = (x.take(indices, axis=0) - x[:, None] for indices in neighbors)
        yield np.array([np.einsum("ikd,ikd->i", each, each) for each in differences]) / NEIGHBORS


def per_target(vectors: np.ndarray, neighbors: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the same from the matrix of all the target's distances, which BLAS makes and all sources share."""
    n = vectors.shape[1]
    places = np.ascontiguousarray((neighbors + n * np.arange(n)[:, None]).swapaxes(0, 1))
    ones, distances = np.ones(n, np.float32), np.empty((n, n), np.float32)
    for x in vectors.astype(np.float32):
        squares = (x * x).sum(axis=1)
        np.matmul(np.column_stack([-2 * x, squares, ones]), np.column_stack([x, ones, squares]).T, out=distances)
        yield np.einsum("isk->si", distances.take(places)) / NEIGHBORS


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
