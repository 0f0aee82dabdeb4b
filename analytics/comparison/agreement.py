"""How far two measures agree: in rank, and on the direction of each link."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.stats

from ...framework.arrays import Array
from ..tensors import RunningMean, Tensor, mean_of_known

PAIR_COLUMNS = ["measure_a", "measure_b"]


@dataclass(frozen=True)
class Margins:
    """A measure's mean strength per link and per window."""

    by_link: Array
    by_window: Array


class Asymmetries:
    """Compares two measures' χ, the matrix minus its transpose, for each pair of channels."""

    def __init__(self) -> None:
        self.same = self.decided = 0
        self._difference, self._square = RunningMean(), RunningMean()

    def add(self, first: Array, second: Array, apart: Array) -> None:
        """Take in χ as (windows, pairs). Only the windows marked `apart`, which do not overlap, enter the test."""
        product = first * second
        self.same += int((product > 0).sum())
        self.decided += int((product > 0).sum() + (product < 0).sum())
        difference = first[apart] - second[apart]
        self._difference.add(difference)
        self._square.add(difference**2)

    def paired_test(self) -> tuple[Array, Array, Array]:
        """Return each pair's mean difference, t and two-sided p."""
        mean, freedom = self._difference.value, np.where(self._difference.count > 1, self._difference.count - 1, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            t = mean / np.sqrt(np.maximum(self._square.value - mean**2, 0) / freedom)
        return mean, t, 2 * scipy.stats.t.sf(np.abs(t), freedom)


def scan(tensors: Mapping[str, Tensor]) -> tuple[dict[str, Margins], dict[tuple[str, str], Asymmetries]]:
    """Read every measure once, side by side, a block of windows at a time."""
    first = next(iter(tensors.values()))
    directed = [name for name, tensor in tensors.items() if tensor.is_pair and tensor.traits.directed]
    asymmetries = {pair: Asymmetries() for pair in itertools.combinations(directed, 2)}
    by_link = {name: RunningMean() for name in tensors}
    series = {name: np.empty(len(first.times)) for name in tensors}
    upper, lower = np.triu_indices(len(first.channels), 1)
    for rows in first.pieces():
        chi = {}
        for name, tensor in tensors.items():
            strength = tensor.traits.strength(tensor.read(rows))
            by_link[name].add(strength)
            series[name][rows] = mean_of_known(strength.reshape(len(rows), -1), axis=1)
            if asymmetries and name in directed:
                chi[name] = strength[:, upper, lower] - strength[:, lower, upper]
        for (a, b), tally in asymmetries.items():
            tally.add(chi[a], chi[b], rows % first.overlap == 0)
    return {name: Margins(by_link[name].value, series[name]) for name in tensors}, asymmetries


def rank_table(margins: Mapping[str, Margins]) -> pd.DataFrame:
    """Correlate each two measures' ranks over links, or channels, and over time."""
    rows = [
        (a, b, _spearman(x.by_link, y.by_link), _spearman(x.by_window, y.by_window))
        for (a, x), (b, y) in itertools.combinations(margins.items(), 2)
    ]
    return pd.DataFrame(rows, columns=[*PAIR_COLUMNS, "over_links", "over_time"])


def direction_tables(
    asymmetries: Mapping[tuple[str, str], Asymmetries], channels: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the agreement on direction per two measures, and the paired tests behind it."""
    sources, targets = (pd.Categorical.from_codes(codes, channels) for codes in np.triu_indices(len(channels), 1))
    names = pd.CategoricalDtype(list(dict.fromkeys(name for pair in asymmetries for name in pair)))
    columns = [*PAIR_COLUMNS, "source", "target", "difference", "t", "p"]
    rows, tests = [], []
    for (a, b), tally in asymmetries.items():
        difference, t, p = tally.paired_test()
        same = tally.same / tally.decided if tally.decided else np.nan
        rows.append((a, b, same, float(mean_of_known(np.where(np.isnan(p), np.nan, p <= 0.05), axis=0))))
        table = pd.DataFrame(dict(zip(columns, (a, b, sources, targets, difference, t, p), strict=True)))
        tests.append(table.astype(dict.fromkeys(PAIR_COLUMNS, names)))
    summary = pd.DataFrame(rows, columns=[*PAIR_COLUMNS, "same_direction", "pairs_differing"])
    return summary, pd.concat(tests, ignore_index=True) if tests else pd.DataFrame(columns=columns)


def _spearman(x: Array, y: Array) -> float:
    if x.shape != y.shape:
        return np.nan
    known = ~np.isnan(x + y)
    if known.sum() < 3 or not (np.ptp(x[known]) and np.ptp(y[known])):
        return np.nan
    return float(scipy.stats.spearmanr(x[known], y[known]).statistic)
