"""h2 against NumPy, with all targets in one matrix product."""

from collections.abc import Iterator

import numpy as np

from ..timing import Row, agreement, fastest, per_window, spread_windows

BINS, MAX_LAG = 10, 25


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 1024, 16)
    ours, result = per_window(windows, ["h2", "h2_delay"])
    theirs, expected = fastest(lambda: with_numpy(windows[0]))
    check = agreement(result["h2"][0], expected, 1e-5)
    yield Row("h2 and its delay; 64 × 1,024, 10 bins, 51 lags", "NumPy, all targets at once", theirs, ours, check)


def with_numpy(data: np.ndarray) -> np.ndarray:
    n = data.shape[1] - 2 * MAX_LAG
    lagged = [np.ascontiguousarray(data[:, start : start + n].T) for start in range(2 * MAX_LAG + 1)]
    scatters = [n * y.var(axis=0) for y in lagged]
    best = np.zeros((len(data), len(data)))
    for source, x in enumerate(data[:, MAX_LAG:-MAX_LAG]):
        place = (x - x.min()) / np.ptp(x) * BINS
        bins = np.minimum(place.astype(int), BINS - 1)
        filled = np.unique(bins)
        members = bins == filled[:, None]
        averaging = members / members.sum(axis=1, keepdims=True)
        left = np.clip(np.searchsorted(filled + 0.5, place) - 1, 0, len(filled) - 2)
        weight = (place - 0.5 - filled[left]) / np.diff(filled)[left]
        joining = np.zeros((n, len(filled)))
        joining[np.arange(n), left], joining[np.arange(n), left + 1] = 1 - weight, weight
        for y, scatter in zip(lagged, scatters, strict=True):
            errors = y - joining @ (averaging @ y)
            best[source] = np.maximum(best[source], 1 - np.einsum("tc,tc->c", errors, errors) / scatter)
    return best
