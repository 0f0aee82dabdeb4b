"""An effect as each unit's own values, and as estimates with their intervals."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ....analytics.verdicts import LEVEL
from ....framework.arrays import Array
from ..drawing.canvas import COLUMN, INK, RULE, dress, framed
from ..drawing.colors import category
from ..drawing.labels import literal, margin

_HEIGHT = 2.6


def points_by_group(groups: Mapping[str, Array], paired: bool, title: str, quantity: str) -> Axes:
    """Draw a point for each unit and a bar for each mean. If the groups are `paired`, a line joins a unit's points."""
    ax = framed(COLUMN, _HEIGHT, 0.75, 0.3).add_subplot()
    if paired:
        ends = np.column_stack(list(groups.values()))
        ax.add_collection(LineCollection([list(enumerate(row)) for row in ends], colors=RULE, linewidths=0.8, zorder=1))
    for place, values in enumerate(groups.values()):
        values = values[~np.isnan(values)]
        spread = np.zeros(len(values)) if paired else np.random.default_rng(0).uniform(-0.12, 0.12, len(values))
        ax.plot(place + spread, values, "o", ms=4, mew=0, alpha=0.8, color=category(place))
        if len(values):
            ax.plot([place - 0.2, place + 0.2], [values.mean()] * 2, color=INK, lw=1.6)
    ax.set_xticks(range(len(groups)), [literal(name) for name in groups])
    ax.set_xlim(-0.5, len(groups) - 0.5)
    return _dressed(ax, title, "", quantity)


def points_along(predictor: Array, values: Array, name: str, title: str, quantity: str) -> Axes:
    """Draw each patient's value against a numeric column, with the plain least-squares line."""
    ax, known = framed(COLUMN, _HEIGHT, 0.75, 0.42).add_subplot(), ~np.isnan(values)
    ax.plot(predictor, values, "o", ms=4, mew=0, alpha=0.8, color=category(0))
    ends = np.array([predictor[known].min(), predictor[known].max()])
    ax.plot(ends, np.polynomial.Polynomial.fit(predictor[known], values[known], 1)(ends), color=INK, lw=1.2)
    return _dressed(ax, title, literal(name), quantity)


def intervals(rows: pd.DataFrame, names: Sequence[str], title: str, quantity: str) -> Axes:
    """Draw rows of the effects. A point is filled if its corrected p is at most the level."""
    height = max(_HEIGHT, 0.17 * len(rows) + 0.8)
    ax, places = framed(COLUMN, height, margin(names) + 0.2, 0.42).add_subplot(), np.arange(len(rows))
    ax.axvline(0, color=RULE, lw=0.8)
    ax.hlines(places, rows["low"], rows["high"], color=category(0), lw=1.2)
    faces = np.where(rows["p_corrected"] <= LEVEL, category(0), "white")
    ax.scatter(rows["estimate"], places, 22, faces, edgecolors=category(0), zorder=3)
    ax.set_yticks(places, [literal(name) for name in names])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    return _dressed(ax, title, quantity, "")


def _dressed(ax: Axes, title: str, x: str, y: str) -> Axes:
    dress(ax, "left", "bottom", title=literal(title, 40), x=literal(x, 46), y=textwrap.fill(literal(y, 68), 36))
    ax.locator_params(nbins=5, axis="y" if y else "x")
    return ax
