"""How well each kind of evidence finds a known set of channels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..detection import area_under_curve

_FIGURES = ["roc_auc", "pr_auc", "recall"]
COLUMNS = ["zone", "evidence", "k", "channels", *_FIGURES, *(f"sham_{name}" for name in _FIGURES)]


def zone_scores(table: pd.DataFrame, shams: pd.DataFrame | None, zones: Mapping[str, list[str]]) -> pd.DataFrame:
    """Score each column of a table by channel against each zone, and the same column of `shams` beside it.

    Channels without a value are left out. Of the `channels` that remain, `k` are in the zone, and `recall` is the
    share of those among the top k. `pr_auc` is the average precision. Chance gives both about k / channels.
    """
    rows = []
    for zone, names in zones.items():
        for kind in table:
            values = table[kind].dropna()
            if 0 < (k := int(values.index.isin(names).sum())) < len(values):
                false = shams[kind].dropna() if shams is not None and kind in shams else values[:0]
                rows.append((zone, kind, k, len(values), *_figures(values, names), *_figures(false, names)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _figures(values: pd.Series, names: list[str]) -> tuple[float, float, float]:
    from sklearn.metrics import average_precision_score

    scores, truth = values.to_numpy(float), values.index.isin(names)
    if not 0 < (k := truth.sum()) < len(truth):
        return np.nan, np.nan, np.nan
    # Channels that tie for the last places share them, so that the order of the channels does not decide.
    last = np.sort(scores)[-k]
    found = truth[scores > last].sum() + truth[scores == last].mean() * (k - (scores > last).sum())
    return area_under_curve(scores, truth), float(average_precision_score(truth, scores)), float(found / k)
