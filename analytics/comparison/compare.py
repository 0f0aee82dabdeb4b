"""Compares the measures of one result."""

import html
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...framework.errors import InputError, whole
from ..detection import detection, truth_matrix
from ..groups.clustering import cluster
from ..groups.partition import Groups
from ..groups.spectral import Count, check_count
from ..phases import Phases, named_spans
from ..tensors import Tensor, tensors_of
from .agreement import PAIR_COLUMNS, direction_tables, rank_table, scan
from .contrast import contrast

_SHOWN = ("agreement", "direction", "groups", "contrast", "detection", "cost")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Tidy tables on the measures of one result. A table that does not apply is empty.

    Attributes
    ----------
    agreement : DataFrame
        Per two measures, Spearman's correlation `over_links` of the time-averaged strengths, and
        `over_time` of each window's mean strength.
    direction : DataFrame
        Per two directed measures, the share of windows and pairs with the `same_direction`, and
        `pairs_differing`, the share of `paired_tests` that reject at 5 %.
    paired_tests : DataFrame
        Hegde's paired t-test of two measures' χ, per pair of channels, on windows that do not overlap.
    groups : DataFrame
        Per two measures and phase, the `adjusted_rand` index of their groups.
    contrast : DataFrame
        Per measure and two phases, the means over links and windows, the `difference` b − a, and its
        95 % interval from `low` to `high`.
    detection : DataFrame
        Per measure, `link_auc` and `direction_auc` against the truth.
    cost : DataFrame
        Per measure, the `seconds` that it would take alone on one core.
    clusterings : dict
        Each measure's `Groups`.
    unclustered : dict
        For each other pair measure, why it has none.
    """

    agreement: pd.DataFrame
    direction: pd.DataFrame
    paired_tests: pd.DataFrame
    groups: pd.DataFrame
    contrast: pd.DataFrame
    detection: pd.DataFrame
    cost: pd.DataFrame
    clusterings: dict[str, Groups]
    unclustered: dict[str, str]

    def _shown(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in _SHOWN if len(table := getattr(self, name))}

    def __repr__(self) -> str:
        style = {"index": False, "max_rows": 10, "float_format": "{:.3g}".format}
        return "\n\n".join(f".{name}\n{table.to_string(**style)}" for name, table in self._shown().items())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def compare(
    result: xr.Dataset,
    *,
    phases: Phases | None = None,
    truth: Any = None,
    n_clusters: Count | None = None,
    seed: int = 0,
) -> Comparison:
    """Compare the measures of a result with each other, between phases, and with known links.

    Parameters
    ----------
    result : Dataset
        What `compute` or `load` returned.
    phases : dict, optional
        Spans by name, as `interdep.phases` returns them.
    truth : array_like or DataFrame, optional
        A ``[source, target]`` matrix in which known links are not zero.
    n_clusters : int or "auto", optional
        As for `cluster`. By default 3, or fewer than the channels.
    seed : int

    Returns
    -------
    Comparison
    """
    tensors, spans = tensors_of(result), named_spans(phases)
    channels = next(iter(tensors.values())).channels
    if any(tensor.channels != channels for tensor in tensors.values()):
        raise InputError("The measures have different channels. Select source, target and channel alike.")
    links = None if truth is None else truth_matrix(truth, channels)
    n_clusters = max(1, min(3, len(channels) - 1)) if n_clusters is None else n_clusters
    check_count("n_clusters", n_clusters, len(channels))
    whole("seed", seed, 0)

    clusterings, unclustered = {}, {}
    paired = {name: tensor for name, tensor in tensors.items() if tensor.is_pair}
    for name, tensor in paired.items():
        try:
            clusterings[name] = cluster(tensor.array, n_clusters, phases=spans, seed=seed)
        except InputError as refusal:
            unclustered[name] = str(refusal)
    margins, asymmetries = scan(tensors)
    areas = [
        (name, *detection(margins[name].by_link, links, tensor.traits.directed))
        for name, tensor in paired.items()
        if links is not None
    ]
    seconds = result.encoding.get("seconds", {})
    return Comparison(
        rank_table(margins),
        *direction_tables(asymmetries, channels),
        groups=_group_table(clusterings),
        contrast=_contrast_table(tensors, spans),
        detection=pd.DataFrame(areas, columns=["measure", "link_auc", "direction_auc"]),
        cost=pd.DataFrame([(name, seconds.get(name, np.nan)) for name in tensors], columns=["measure", "seconds"]),
        clusterings=clusterings,
        unclustered=unclustered,
    )


def _group_table(clusterings: Mapping[str, Groups]) -> pd.DataFrame:
    from sklearn.metrics import adjusted_rand_score

    rows = []
    for (a, first), (b, second) in itertools.combinations(clusterings.items(), 2):
        for phase in first.labels.columns.intersection(second.labels.columns, sort=False):
            both = pd.concat([first.labels[phase], second.labels[phase]], axis=1).dropna().to_numpy(int)
            rows.append((a, b, phase, adjusted_rand_score(*both.T) if len(both) > 1 else np.nan))
    return pd.DataFrame(rows, columns=[*PAIR_COLUMNS, "phase", "adjusted_rand"])


def _contrast_table(tensors: Mapping[str, Tensor], spans: Phases) -> pd.DataFrame:
    first = next(iter(tensors.values()))
    windows = {phase: np.concatenate(runs) for phase in spans if (runs := first.runs(spans[phase]))}
    levels = {name: tensor.levels() for name, tensor in tensors.items() if len(windows) > 1}
    rows = [
        (name, a, b, *contrast(level[windows[a]], level[windows[b]], first.overlap))
        for name, level in levels.items()
        for a, b in itertools.combinations(windows, 2)
    ]
    columns = ["measure", "phase_a", "phase_b", "mean_a", "mean_b", "difference", "low", "high"]
    return pd.DataFrame(rows, columns=columns)
