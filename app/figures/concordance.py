"""How far the measures of one result agree."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analytics.comparison.agreement import PAIR_COLUMNS
from ...analytics.comparison.compare import Comparison
from ...framework.errors import InputError
from .drawing.canvas import MUTED, SMALL, TITLE, WIDTH, Canvas, canvas, dress, figure_of, points
from .drawing.colors import Scale, ink_on
from .drawing.labels import margin, name_axis


def agreement(comparison: Comparison, *, figure: Canvas | None = None) -> Figure:
    """Draw how far each two measures agree: on links, over time, on groups and on direction.

    White is what chance gives, and red is agreement. A panel that does not apply is left out.

    Parameters
    ----------
    comparison : Comparison
        What `interdep.compare` returned, for at least two measures.
    figure : Figure or SubFigure, optional
    """
    if not isinstance(comparison, Comparison):
        raise InputError(f"Pass what interdep.compare returned, not a {type(comparison).__name__}.")
    panels = agreement_panels(comparison)
    if not panels:
        raise InputError("Nothing to draw: agreement needs at least two measures with values.")
    names = list(dict.fromkeys(comparison.agreement[PAIR_COLUMNS].to_numpy().ravel()))
    columns = min(2, len(panels))
    rows, height = math.ceil(len(panels) / columns), min(3.6, 0.24 * len(names)) + margin(names) + 0.6
    figure = canvas(figure, columns * min(WIDTH / 2, max(3.1, 0.5 * len(names)) + margin(names)), rows * height)
    grid = figure.add_gridspec(rows, columns, hspace=0.08)
    shown = [[name for name in names if _has_value(values, name)] for _, _, values, _ in panels]
    for index, ((title, note, values, chance), own) in enumerate(zip(panels, shown, strict=True)):
        ax = figure.add_subplot(grid[divmod(index, columns)])
        dress(ax)
        ax.set_title(title, fontsize=TITLE, loc="left", pad=16)
        ax.annotate(note, (0, 1), (0, 5), "axes fraction", "offset points", size=SMALL, color=MUTED)
        _draw_triangle(ax, values, own, chance, max(map(len, shown)) - 1)
    return figure_of(figure)


def agreement_panels(comparison: Comparison) -> list[tuple[str, str, pd.Series, float]]:
    """List each panel that has a value: its title, its statistic, that per two measures, and what chance gives."""
    described = [
        ("Where values are strong", "Spearman's ρ over links, or channels", comparison.agreement, "over_links", 0.0),
        ("When values are strong", "Spearman's ρ over time", comparison.agreement, "over_time", 0.0),
        ("Groups", "Adjusted Rand index, mean of the phases", comparison.groups, "adjusted_rand", 0.0),
        ("Direction", "Share with the same direction", comparison.direction, "same_direction", 0.5),
    ]
    return [
        (title, note, table.groupby(PAIR_COLUMNS)[column].mean(), chance)
        for title, note, table, column, chance in described
        if table[column].notna().any()
    ]


def _has_value(values: pd.Series, name: str) -> bool:
    return any(name in pair for pair in values.dropna().index)


def _draw_triangle(ax: Axes, values: pd.Series, names: list[str], chance: float, most: int) -> None:
    """Draw one cell per two names. Leaving room for `most` rows gives all panels cells of one size."""
    count, scale = len(names) - 1, Scale.of(np.empty(0), (-1.25, 1.25))
    image, numbered = np.zeros((count, count, 4)), points(ax)[0] / most > 21
    for pair, value in values[[set(pair) <= set(names) for pair in values.index]].items():
        column, row = sorted(names.index(name) for name in pair)
        image[row - 1, column] = color = scale.paint(np.array((value - chance) / (1 - chance)))
        if numbered:
            text = "n/a" if np.isnan(value) else f"{value:z.2f}".replace("-", "−")
            ink = ink_on(color)
            ax.text(column, row - 1, text, size=SMALL, color=ink, ha="center", va="center_baseline", in_layout=False)
    edges = np.arange(count + 1) - 0.5
    ax.pcolormesh(edges, edges, image, edgecolor="white", linewidth=1)
    ax.set(xlim=(-0.5, most - 0.5), ylim=(most - 0.5, -0.5))
    ax.spines["bottom"].set_position(("data", count - 0.5))
    name_axis(ax, "x", names[:-1])
    name_axis(ax, "y", names[1:])
    if numbered and margin(names) * 72 < points(ax)[0] / most:
        ax.tick_params("x", labelrotation=0)
