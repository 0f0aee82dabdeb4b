"""Training a map against MiniSom, and SOM-SI against the exact N."""

from collections.abc import Iterator

import numpy as np
import scipy.stats
from minisom import MiniSom
from numpy.lib.stride_tricks import sliding_window_view
from scipy.cluster.vq import vq

import interdep

from .timing import SFREQ, Row, fastest, per_window, require, signals, spread_windows

VECTORS, DIM, DELAY = 10_000, 10, 8


def rows() -> Iterator[Row]:
    yield training()
    windows = spread_windows(64, 2000, 24)
    exact, n = per_window(windows, ["n"])
    ours, result = per_window(windows, ["som_si"])
    links = ~np.eye(64, dtype=bool)
    correlation = np.corrcoef(result["som_si"].values[:, links].ravel(), n["n"].values[:, links].ravel())[0, 1]
    require(correlation > 0.8, f"SOM-SI and N correlate only {correlation:.2f}")
    yield Row("SOM-SI, training included; 64 × 2,000", "Our own exact N", exact, ours, 5, f"correlate {correlation:.2f}")


def training() -> Row:
    """Train on 10,000 vectors of a stretch, and judge on the stretch after it.

    Our time is that of a whole `compute` on one window. MiniSom runs for as many passes as leave
    its error above ours, so the time in which it would draw level is longer than the one given.
    """
    seen, unseen = np.split(scipy.stats.zscore(signals(64)[:48, : 2 * 304], axis=1), 2, axis=1)
    recording = interdep.Recording(seen, sfreq=SFREQ)
    ours, result = fastest(lambda: interdep.compute(recording, ["som_si"], window=recording.duration, workers=1), 7)
    mean, scale = (result[f"som_si_{name}"].values[:, None] for name in ("mean", "scale"))
    trained, tested = (embedded((part - mean) / scale) for part in (seen, unseen))
    trained = np.random.default_rng(0).permutation(trained)[:VECTORS]

    def error(weights: np.ndarray) -> float:
        return float(vq(tested, weights.reshape(-1, DIM))[1].mean())

    our_error, behind = error(result["som_si_weights"].values), None
    for passes in (1, 2, 4, 8):
        seconds, weights = fastest(lambda passes=passes: minisom(trained, passes), 1)
        print(passes, seconds, error(weights), our_error, ours)
        if error(weights) < our_error:
            break
        behind = f"MiniSom, {passes} passes", seconds, f"error {our_error:.3f} against {error(weights):.3f}"
    require(behind is not None, "one pass of MiniSom has a lower quantisation error")
    name, theirs, check = behind
    return Row("Training a 25 × 25 map on 10,000 vectors", name, theirs, ours, 30, check)


def embedded(data: np.ndarray) -> np.ndarray:
    return sliding_window_view(data, (DIM - 1) * DELAY + 1, axis=1)[..., ::DELAY].reshape(-1, DIM)


def minisom(vectors: np.ndarray, passes: int) -> np.ndarray:
    som = MiniSom(25, 25, DIM, random_seed=0)
    som.pca_weights_init(vectors)
    som.train(vectors, passes * len(vectors), random_order=True)
    return som.get_weights()
