"""Training a map against MiniSom, and SOM-SI against the exact N."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import scipy.stats
from minisom import MiniSom
from numpy.lib.stride_tricks import sliding_window_view
from scipy.cluster.vq import vq

import interdep

from ..timing import SFREQ, Row, fastest, per_window, require, signals, spread_windows

VECTORS, DIM, DELAY = 10_000, 10, 8
#: MiniSom's radius and start, and the passes to try. The narrow radius quantises sooner, but leaves the map unordered.
SETTINGS = {
    "its default radius": (1.0, MiniSom.pca_weights_init, (1, 2, 4, 8)),
    "tuned for that error alone": (0.5, MiniSom.random_weights_init, (1, 1.25, 1.5, 2, 3, 4)),
}


def rows() -> Iterator[Row]:
    yield from training()
    windows = spread_windows(64, 2000, 128)
    ours = exact = np.inf
    for _ in range(6):  # in turns, so that a slow spell of the machine falls on both
        (one, result), (other, n) = per_window(windows, ["som_si"], 1), per_window(windows[2::4], ["n"], 1)
        ours, exact = min(ours, one), min(exact, other)
    links = ~np.eye(64, dtype=bool)
    correlation = np.corrcoef(result["som_si"].values[2::4, links].ravel(), n["n"].values[:, links].ravel())[0, 1]
    require(correlation > 0.8, f"SOM-SI and N correlate only {correlation:.2f}")
    work = f"SOM-SI; 64 × 2,000, with the training spread over {len(windows)} windows"
    yield Row(work, "Our own exact N", exact, ours, f"correlate {correlation:.2f}")


def training() -> Iterator[Row]:
    """Train both on 10,000 of a stretch's 11,112 vectors, and judge them on all.

    Our time is that of a whole `compute` on one window. MiniSom's is that of the longest run which
    leaves its error above ours, so it would take longer still to draw level.
    """
    stretch = scipy.stats.zscore(signals(64)[::8, : 1389 + (DIM - 1) * DELAY], axis=1)
    recording, vectors = interdep.Recording(stretch, sfreq=SFREQ), embedded(stretch)
    ours, result = fastest(lambda: interdep.compute(recording, "som_si", window=recording.duration, workers=1), 9)
    trained = np.random.default_rng(0).permutation(vectors)[:VECTORS]

    def error(weights: np.ndarray) -> float:
        return float(vq(vectors, weights.reshape(-1, DIM))[1].mean())

    our_error, work = error(result["som_si_weights"].values), "Training a 25 × 25 map on 10,000 vectors"
    for name, (radius, start, tried) in SETTINGS.items():
        behind = []
        for passes in tried:
            seconds, weights = fastest(functools.partial(minisom, trained, radius, start, passes), 1)
            if error(weights) < our_error:
                break
            behind.append((passes, seconds, error(weights)))
        require(bool(behind), "one pass of MiniSom has a lower quantisation error")
        passes, theirs, their_error = behind[-1]
        check = f"error {our_error:.3f} against {their_error:.3f}"
        yield Row(work, f"MiniSom, {name}; {passes * VECTORS:,.0f} steps", theirs, ours, check)
        work = "The same"


def embedded(data: np.ndarray) -> np.ndarray:
    return sliding_window_view(data, (DIM - 1) * DELAY + 1, axis=1)[..., ::DELAY].reshape(-1, DIM)


def minisom(vectors: np.ndarray, radius: float, start: Callable[..., None], passes: float) -> np.ndarray:
    som = MiniSom(25, 25, DIM, sigma=radius, random_seed=0)
    start(som, vectors)
    som.train(vectors, round(passes * len(vectors)), random_order=True)
    return som.get_weights()
