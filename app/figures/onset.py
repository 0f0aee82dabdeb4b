"""The ranking of channels at onset, and the evidence behind it."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analytics.onset.evidence import IN_DECIBELS, KINDS
from ...analytics.onset.rule import CLEAR
from ...analytics.onset.seizure import RankedSeizure
from ...framework.errors import InputError, whole
from .drawing.canvas import INK, KEY, MUTED, SMALL, TEXT, WIDTH, Canvas, canvas, dress, figure_of, panel
from .drawing.colors import CATEGORIES, NO_VALUE, category
from .drawing.labels import literal, margin, name_axis, places

_MAPPED = ("rhythm", "fast", "coupling", "fragility")
_MOST_ROWS = 48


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
    shares = best.drop(columns="score")
    summed = "rise_db" not in table  # a run's own table holds evidence, which does not add up to its score
    shares = shares if summed and 0 < shares.shape[1] <= len(CATEGORIES) else best[["score"]]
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
    dress(
        ax,
        "bottom",
        x="Score" + " (standard deviations above the mean channel)" * summed,
        y=cut if len(best) > 9 else "",
    )
    name_axis(ax, "y", list(best.index))
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.35, **KEY)
    return figure_of(ax)


def evidence(
    table: pd.DataFrame,
    titles: Mapping[str, str],
    n: int = 15,
    *,
    onset_zone: Iterable[str] = (),
    figure: Canvas | None = None,
) -> Figure:
    """Draw the best channels' score, and beside it each kind of evidence.

    Parameters
    ----------
    table : DataFrame
        The `table` of a run's `Onset` or `Interictal`, best first. A channel that stands out at sham onsets is hatched.
    titles : dict
        A title for each column to draw: the pipeline's `TITLES`. Plain variance is left out.
    n : int
        How many channels to draw.
    onset_zone : list of str
        Known channels, whose names get a mark.
    """
    best, kinds = table.head(n), [kind for kind in titles if kind in table and kind != "variance"]
    rows, names = np.arange(len(best)), _marked(best.index, onset_zone)
    figure = canvas(figure, min(WIDTH, 1.5 + 1.6 * len(kinds)), 1.3 + 0.17 * len(best))
    axes = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    doubtful = best.get("stands_out_at_shams", pd.Series(False, best.index)).to_numpy(bool)
    for ax, kind in zip(axes, kinds, strict=True):
        bars = ax.barh(rows, best[kind].fillna(0), 0.72, color=category(0) if kind == "score" else category(4))
        for bar in np.array(bars.patches)[doubtful]:
            bar.set(hatch="/////", edgecolor="white", linewidth=0)
        for row in rows[best[kind].isna()]:
            ax.annotate("no value", (0, row), (3, 0), textcoords="offset points", color=MUTED, size=SMALL, va="center")
        ax.axvline(0, color=MUTED, linewidth=0.6)
        dress(ax, "bottom", x=_unit(kind) if "rise_db" in table else "")
        ax.set_title(textwrap.fill(titles[kind], 16), fontsize=TEXT, loc="left", y=1)
        ax.locator_params("x", nbins=3)
        ax.tick_params(left=False)
    axes[0].set_ylim(len(best) - 0.4, -0.6)
    name_axis(axes[0], "y", names)
    notes = [f"The first {len(best)} of {len(table):,} channels."] * (len(best) < len(table))
    notes += ["Hatched: stands out at sham onsets too."] * int(doubtful.any())
    _footnote(figure, notes, names != list(best.index))
    return figure_of(figure)


def heat_maps(seizure: RankedSeizure, *, onset_zone: Iterable[str] = (), figure: Canvas | None = None) -> Figure:
    """Draw each kind of evidence by channel and time around one onset, as its rise over the baseline.

    A line marks the onset, and a dot the time at which a channel joins. Grey is no value. Of more than 48 channels,
    those with the highest scores are drawn. They keep the recording's order.

    Parameters
    ----------
    seizure : RankedSeizure
        One of the `seizures` of a run's `Onset`.
    onset_zone : list of str
        Known channels, whose names get a mark.
    """
    scores = seizure.table["score"]
    shown = scores.index[scores.rank(ascending=False, method="first", na_option="bottom") <= _MOST_ROWS]
    kinds = ["power"] * ("rhythm" not in seizure.courses) + [kind for kind in _MAPPED if kind in seizure.courses]
    figure = canvas(figure, min(WIDTH, 2.5 + 2 * len(kinds)), 1.7 + max(0.8, 0.105 * len(shown)))
    axes = figure.subplots(1, len(kinds), sharex=True, sharey=True, squeeze=False)[0]
    joining, colors = seizure.joining.loc[shown], colormaps["RdBu_r"].with_extremes(bad=NO_VALUE)
    for ax, kind in zip(axes, kinds, strict=True):
        course = seizure.courses[kind][shown]
        # Each window is drawn one step wide, with an empty cell between two, so that a gap in the recording shows.
        edges = (course.index.to_numpy()[:, None] + [-seizure.step / 2, seizure.step / 2]).ravel()
        edges[2::2] = np.where(edges[2::2] - edges[1:-1:2] < seizure.step / 4, edges[1:-1:2], edges[2::2])
        cells = np.repeat(course.to_numpy().T, 2, axis=1)[:, :-1]
        cells[:, 1::2] = np.nan
        sizes = np.abs(cells[np.abs(cells) > 0])
        reach = max(np.quantile(sizes, 0.995) if len(sizes) else 1.0, 2 * CLEAR * (kind in IN_DECIBELS))
        style: dict[str, Any] = {"cmap": colors, "vmin": -reach, "vmax": reach, "rasterized": True}
        mesh = ax.pcolormesh(edges, np.arange(len(shown) + 1) - 0.5, cells, **style)
        ax.axvline(0, color=INK, linewidth=0.8)
        own = (joining["sign"] == kind).to_numpy(bool)
        ax.plot(joining["joins"][own], np.flatnonzero(own), "o", color=INK, ms=3.6, mec="white", mew=0.6)
        dress(ax, title=KINDS[kind], x="Seconds after the onset")
        bar = figure.colorbar(mesh, ax=ax, location="bottom", aspect=16, pad=0.02, shrink=0.85, extend="both")
        bar.set_label(_unit(kind) if seizure.baseline else "Above the median channel", fontsize=SMALL)
        bar.ax.tick_params(labelsize=SMALL, length=2, width=0.6)
        bar.ax.locator_params("x", nbins=4)
        bar.ax.spines["outline"].set_visible(False)
    axes[0].set_ylim(len(shown) - 0.5, -0.5)
    name_axis(axes[0], "y", names := _marked(shown, onset_zone))
    notes = [f"The {len(shown)} highest of {len(scores):,} channels."] * (len(shown) < len(scores))
    notes += ["Dot: the channel joins."] * int(joining["joins"].notna().any())
    _footnote(figure, notes, names != list(shown))
    return figure_of(figure)


def _unit(kind: str) -> str:
    return "Rise (dB)" if kind in IN_DECIBELS else "0 to 1" if kind in ("score", "epileptogenicity") else "Rise"


def _marked(channels: pd.Index, zone: Iterable[str]) -> list[str]:
    known = set(zone)
    return [f"▸ {name}" if name in known else name for name in channels]


def _footnote(figure: Canvas, notes: list[str], zone: bool) -> None:
    if notes := notes + ["▸ Known onset zone."] * zone:
        figure.supxlabel("  ".join(notes), fontsize=SMALL, color=MUTED)
