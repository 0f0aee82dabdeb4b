"""The ranking of channels at onset."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...framework.errors import InputError, whole
from .drawing.canvas import INK, KEY, MUTED, SMALL, dress, figure_of, panel
from .drawing.colors import CATEGORIES, category
from .drawing.labels import literal, margin, name_axis, places


def ranking(
    table: pd.DataFrame, n: int = 15, *, onset_zone: Iterable[str] | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the best channels' scores, split into each measure's share unless there are more than ten.

    Parameters
    ----------
    table : DataFrame
        What `interdep.rank_channels` returned.
    n : int
        How many channels to draw.
    onset_zone : list of str, optional
        Known channels, which get a mark.
    ax : Axes, optional
    """
    if not isinstance(table, pd.DataFrame) or "score" not in table:
        raise InputError("Pass what interdep.rank_channels returned: a DataFrame with the column score.")
    zone = [] if onset_zone is None else table.index[places(onset_zone, list(table.index), "onset_zone")]
    best = table.sort_values("score", ascending=False, kind="stable").head(whole("n", n, 1))
    shares = best.drop(columns="score") if 1 < table.shape[1] <= len(CATEGORIES) + 1 else best[["score"]]
    rows, scores = np.arange(len(best)), best["score"].fillna(0).to_numpy()

    ax = panel(ax, 5.6 + margin(best.index), max(0.9 + 0.19 * len(best), 0.9 + 0.17 * shares.shape[1]))
    left = np.zeros(len(best))
    keys: list[Any] = []
    for index, (name, share) in enumerate(shares.fillna(0).items()):
        keys.append(ax.barh(rows, share, 0.76, left, label=literal(name), color=category(index), ec="white", lw=0.4))
        left = left + share.to_numpy()
    for row in rows[best["score"].isna()]:
        ax.annotate("no value", (0, row), (4, 0), textcoords="offset points", color=MUTED, size=SMALL, va="center")
    widest, marked = scores.max() or 1, best.index.isin(zone)
    if marked.any():
        ends = scores[marked] + 0.025 * widest
        keys += ax.plot(ends, rows[marked], "<", color=INK, markersize=4, label="known onset zone")
    ax.set(xlim=(0, 1.06 * widest), ylim=(len(best) - 0.4, -0.6))
    cut = f"The first {len(best)} of {len(table):,} channels" if len(best) < len(table) else ""
    dress(ax, "bottom", x="Score (standard deviations above the mean channel)", y=cut if len(best) > 9 else "")
    name_axis(ax, "y", list(best.index))
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.35, **KEY)
    return figure_of(ax)
