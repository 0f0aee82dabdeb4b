"""CTIR and MCIR against np.bincount and against tigramite, and the price of a surrogate."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
import scipy.special
import scipy.stats
from tigramite.independence_tests.cmisymb import CMIsymb

import interdep

from ..timing import SFREQ, Row, agreement, fastest, in_turns, per_window, spread_windows

BINS, MAX_LAG, SUBSET = 4, 50, 6


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 1024, 32)
    ours, result = per_window(windows, [interdep.measure(name, max_lag=MAX_LAG) for name in ("ctir", "mcir")])
    values = result.to_dataarray().values[:, 0]
    theirs, expected = fastest(lambda: with_bincount(windows[0]))
    work = "CTIR and MCIR; 64 × 1,024, 4 bins, 50 lags"
    yield Row(work, "`np.bincount` over all sources at once", theirs, ours, agreement(values, expected, 1e-9))

    theirs, expected = fastest(lambda: with_tigramite(windows[0][:SUBSET]))
    check = agreement(values[:, :SUBSET, :SUBSET], expected, 1e-9)
    name = f"tigramite's `CMIsymb`, timed on {SUBSET} channels and scaled"
    yield Row("The same", name, theirs * (64 / SUBSET) ** 2, ours, check)

    def timed(compute: Callable[[interdep.Window], np.ndarray], after_its_value: bool = True) -> float:
        work = [interdep.Window(data, SFREQ) for data in windows[::4]]
        for window in work if after_its_value else ():
            ctir.compute(window)
        return fastest(lambda: list(map(compute, work)), 1)[0] / len(work)

    ctir = interdep.measure("ctir", max_lag=MAX_LAG)
    plain, chance, surrogate = in_turns(
        lambda: timed(ctir.compute, after_its_value=False),
        lambda: timed(ctir.compute_chance),
        lambda: timed(lambda window: ctir.compute_shifted(window, 300)),
    )
    yield Row("CTIR's chance level; 64 × 1,024", "The window itself", plain, chance, "")
    yield Row("One surrogate of CTIR", "The window itself", plain, surrogate, "")


def symbols(data: np.ndarray) -> np.ndarray:
    return (scipy.stats.rankdata(data, "min", axis=1).astype(np.intp) - 1) * BINS // data.shape[1]


def net_and_mutual(lagged: np.ndarray, transfer: np.ndarray) -> np.ndarray:
    mutual = (lagged + lagged.T) / 2
    return np.array([transfer - mutual, mutual]) / MAX_LAG


def with_bincount(data: np.ndarray) -> np.ndarray:
    coded, (n_channels, n) = symbols(data), data.shape
    table = scipy.special.xlogy(np.arange(n + 1), np.arange(n + 1))
    of_sources = (np.arange(n_channels)[:, None] * BINS + coded) * BINS**2
    lagged, transfer = np.zeros((2, n_channels, n_channels))
    counts = np.empty((MAX_LAG, n_channels * BINS**3), dtype=np.intp)
    joint, pairs = counts.reshape(MAX_LAG, n_channels, -1, BINS, BINS), n - np.arange(1, MAX_LAG + 1)[:, None]

    def entropy(kept: str) -> np.ndarray:
        margin = np.einsum(f"lsyxf->ls{kept}", joint).reshape(MAX_LAG, n_channels, -1)
        return ((table[pairs] - table[margin].sum(axis=2)) / pairs).sum(axis=0)

    for target, x in enumerate(coded):
        for lag in range(1, MAX_LAG + 1):
            cells = of_sources[:, :-lag] + (x[:-lag] * BINS + x[lag:])
            counts[lag - 1] = np.bincount(cells.ravel(), minlength=counts.shape[1])
        lagged[:, target] = entropy("y") + entropy("f") - entropy("yf")
        transfer[:, target] = entropy("yx") + entropy("xf") - entropy("yxf") - entropy("x")
    return net_and_mutual(lagged, transfer)


def with_tigramite(data: np.ndarray) -> np.ndarray:
    coded, estimate = symbols(data), CMIsymb(n_symbs=BINS).get_dependence_measure
    lagged, transfer = np.zeros((2, len(data), len(data)))
    for (source, y), (target, x) in itertools.product(enumerate(coded), repeat=2):
        for lag in range(1, MAX_LAG + 1):
            variables = np.array([y[:-lag], x[lag:], x[:-lag]])
            lagged[source, target] += estimate(variables[:2], np.arange(2))
            transfer[source, target] += estimate(variables, np.arange(3))
    return net_and_mutual(lagged, transfer)
