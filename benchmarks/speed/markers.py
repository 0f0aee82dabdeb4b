"""Fragility against one NumPy inverse for each point of the circle."""

from collections.abc import Iterator

import numpy as np

import interdep
from interdep.plugins.markers.perturbation import search_angles

from ..timing import Row, agreement, fastest, per_window, spread_windows

PENALTY = 0.003


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 1024, 16)
    for points, note in ((100, ", the default"), (400, "")):
        ours, result = per_window(windows, [interdep.measure("fragility", points=points)])
        theirs, expected = fastest(lambda points=points: [with_inverses(data, points) for data in windows[::8]])
        check = agreement(result["fragility"][::8], expected, 1e-6)
        work = f"Fragility; 64 × 1,024, {points} points{note}"
        yield Row(work, "`np.linalg.inv` at each point", theirs / len(expected), ours, 10, check)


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
