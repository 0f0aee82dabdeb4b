"""EIPR with selection against one least-squares fit per candidate."""

from collections.abc import Iterator

import numpy as np

from ..timing import Row, agreement, fastest, per_window, spread_windows

ORDER = 7


def rows() -> Iterator[Row]:
    windows = spread_windows(32, 512, 120)
    ours, result = per_window(windows, ["eipr"])
    some = slice(None, None, 10)
    theirs, expected = fastest(lambda: [baseline(window) for window in windows[some]], 2)
    check = agreement(result["eipr"][some], expected, 1e-6)
    yield Row(
        "EIPR with selection; 32 × 512, order 7", "`lstsq` per candidate", theirs / len(expected), ours, 100, check
    )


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
