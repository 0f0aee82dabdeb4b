"""The measures that fit a linear model: EIPR, dDTF and fragility."""

from collections.abc import Iterator
from unittest import mock

import numpy as np

import interdep
from interdep.plugins.autoregressive import spectra
from interdep.plugins.markers.perturbation import search_angles

from ..timing import Row, agreement, fastest, per_window, spread_windows

ORDER, PENALTY = 7, 0.003


def rows() -> Iterator[Row]:
    yield from selection()
    yield from direct_transfer()
    yield from fragility()


def direct_transfer() -> Iterator[Row]:
    windows = spread_windows(256, 1024, 4)
    ours, result = per_window(windows, ["ddtf"], 2)
    with mock.patch.object(spectra, "is_sparse", return_value=False):
        theirs, expected = per_window(windows, ["ddtf"], 1)
    check = agreement(result["ddtf"], expected["ddtf"], 1e-6)
    yield Row("dDTF; 256 × 1,024", "Our own, with NumPy's dense inverses", theirs, ours, check)


def selection() -> Iterator[Row]:
    windows = spread_windows(32, 512, 120)
    ours, result = per_window(windows, ["eipr"])
    some = slice(None, None, 10)
    theirs, expected = fastest(lambda: [baseline(window) for window in windows[some]], 2)
    check = agreement(result["eipr"][some], expected, 1e-6)
    yield Row("EIPR with selection; 32 × 512, order 7", "`lstsq` per candidate", theirs / len(expected), ours, check)


def baseline(data: np.ndarray) -> np.ndarray:
    centred, (n_channels, n) = data - data.mean(axis=1, keepdims=True), data.shape
    pasts = np.stack([centred[:, ORDER - lag : n - lag] for lag in range(1, ORDER + 1)], axis=2)
    ratios, n_rows = np.zeros((n_channels, n_channels)), n - ORDER

    def fit(target: int, sources: list[int]) -> tuple[float, list[int], np.ndarray]:
        weights, residual, _, _ = np.linalg.lstsq(np.hstack(pasts[sources]), centred[target, ORDER:])
        return np.log(residual[0] / n_rows) + len(weights) * np.log(n_rows) / n_rows, sources, weights

    for target in range(n_channels):
        bic, chosen, weights = fit(target, [target])
        while fits := [fit(target, [*chosen, other]) for other in range(n_channels) if other not in chosen]:
            best = min(fits, key=lambda found: found[0])
            if best[0] >= bic:
                break
            bic, chosen, weights = best
        power = np.einsum("stl,sl->st", pasts[chosen], weights.reshape(-1, ORDER)).var(axis=1)
        ratios[chosen, target] = power / power[0]
    return ratios


def fragility() -> Iterator[Row]:
    windows = spread_windows(64, 1024, 16)
    for points, note in ((100, ", the default"), (400, "")):
        ours, result = per_window(windows, [interdep.measure("fragility", points=points)])
        theirs, expected = fastest(lambda points=points: [with_inverses(data, points) for data in windows[::8]])
        check = agreement(result["fragility"][::8], expected, 1e-6)
        work = f"Fragility; 64 × 1,024, {points} points{note}"
        yield Row(work, "`np.linalg.inv` at each point", theirs / len(expected), ours, check)


def with_inverses(data: np.ndarray, points: int) -> np.ndarray:
    centred, identity = data - data.mean(axis=1, keepdims=True), np.eye(len(data))
    gram, cross = centred[:, :-1] @ centred[:, :-1].T, centred[:, :-1] @ centred[:, 1:].T
    penalty = PENALTY * gram.trace() / len(data)
    while np.abs(poles := np.linalg.eigvals(model := np.linalg.solve(gram + penalty * identity, cross).T)).max() >= 1:
        penalty *= 2
    least = np.full(len(data), np.inf)
    for z in np.exp(1j * search_angles(poles, 0, np.pi, points)):
        inverse = np.linalg.inv(model - z * identity)
        a, b = inverse.real, inverse.imag
        aa, bb, ab = (np.einsum("ij,ij->i", *pair) for pair in ((a, a), (b, b), (a, b)))
        least = np.minimum(least, 1 / aa if abs(z.imag) < 1e-12 else bb / (aa * bb - ab**2))
    return 1 - np.sqrt(least / least.max())
