"""Names on figures: always as plain text, and never more than fit."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, Locator
from matplotlib.transforms import IdentityTransform

from ....analytics.tensors import Tensor
from ....framework.errors import InputError, listing, suggestion
from ...titles import title_of
from .canvas import SMALL, points

_LONGEST = 28
#: Points.
_SMALLEST = 5.2
#: The width of a typical capital or digit, as a share of the font size.
LETTER = 0.68
#: And its height.
_CAPITAL = 0.72


def plain(name: object, longest: int = _LONGEST) -> str:
    """Put a name on one line, and shorten a very long one in the middle."""
    text = "".join(character if character.isprintable() else " " for character in str(name))
    return f"{text[: longest // 2]}…{text[1 - longest // 2 :]}" if len(text) > longest else text


def literal(name: object, longest: int = _LONGEST) -> str:
    """Make a name `plain`, and keep it from being read as mathematics."""
    return plain(name, longest).replace("$", r"\$" if mpl.rcParams["text.parse_math"] else "$")


def letters(names: Iterable[object]) -> int:
    """Count the characters of the longest name as it is drawn."""
    return min(_LONGEST, max((len(str(name)) for name in names), default=1))


def margin(names: Iterable[object]) -> float:
    """Return the inches that the longest name needs."""
    return letters(names) * LETTER * SMALL / 72


def quantity(tensor: Tensor) -> str:
    """Name a measure, with its unit if that is short."""
    unit = tensor.traits.unit
    return literal(title_of(tensor), 44) + (f" ({literal(unit)})" if 0 < len(unit) <= 8 else "")


def places(wanted: Iterable[str], channels: Sequence[str], argument: str) -> list[int]:
    """Return the index of each wanted channel, refusing unknown names."""
    names = [wanted] if isinstance(wanted, str) else [str(name) for name in wanted]
    if unknown := [name for name in names if name not in channels]:
        hint = suggestion(unknown[0], channels)
        raise InputError(f"{argument} names {listing(unknown)}, not among the channels.{hint}")
    if not names:
        raise InputError(f"{argument} names no channel.")
    return [channels.index(name) for name in names]


def name_axis(ax: Axes, which: str, names: Sequence[object]) -> None:
    """Put names at 0, 1, 2, ... on the "x" or the "y" axis, in smaller type if that lets all of them fit."""
    axis, shown = ax.xaxis if which == "x" else ax.yaxis, [literal(name) for name in names]
    fitting = points(ax)["xy".index(which)] / len(names)
    axis.set_tick_params(labelsize=fitting if _SMALLEST <= fitting < SMALL else SMALL)
    axis.set_major_locator(_AsManyAsFit(ax, "xy".index(which), len(names)))
    axis.set_major_formatter(FuncFormatter(lambda at, _: shown[round(at)] if 0 <= round(at) < len(shown) else ""))
    axis.set_tick_params(labelrotation=90 * (which == "x"))


class _AsManyAsFit(Locator):
    """Ticks every nth name. It decides when the figure is drawn, so resizing and zooming bring more names."""

    def __init__(self, ax: Axes, dimension: int, count: int) -> None:
        self._ax, self._dimension, self._count = ax, dimension, count

    def __call__(self) -> Any:
        low, high = sorted(self._ax.viewLim.get_points()[:, self._dimension])
        room = max(points(self._ax)[self._dimension], 1)
        size = (self._ax.xaxis, self._ax.yaxis)[self._dimension].majorTicks[0].label1.get_fontsize()
        crowding = (high - low) * float(size) / room
        every = 1 if crowding <= 1 else math.ceil(1.25 * crowding)
        return [at for at in range(0, self._count, every) if low <= at <= high]


class Marks(Artist):
    """Many short texts, each centred on a point of the data. It is several times as fast as a `Text` for each."""

    zorder = 3

    def __init__(self, ax: Axes, marks: Iterable[tuple[float, float, str, Any]], size: float) -> None:
        """Add to `ax` each (x, y, text, colour), in type of one size."""
        super().__init__()
        self.marks = list(marks)
        self._text = Text(size=size, ha="center", parse_math=False, transform=IdentityTransform(), figure=ax.figure)
        ax.add_artist(self).set(in_layout=False, clip_on=False)

    def draw(self, renderer: Any) -> None:
        text, pen, font = self._text, renderer.new_gc(), self._text.get_fontproperties()
        spots = self.get_transform().transform(np.reshape([mark[:2] for mark in self.marks], (-1, 2)))
        spots[:, 1] -= renderer.points_to_pixels(_CAPITAL * font.get_size_in_points() / 2)
        words = {mark[2] for mark in self.marks}
        widths = {word: renderer.get_text_width_height_descent(word, font, False)[0] for word in words}
        top = renderer.get_canvas_width_height()[1]
        for (x, y), (*_, word, color) in zip(spots, self.marks, strict=True):
            pen.set_foreground(color)
            text.set_position((x, y))  # a vector format centres the text by this, in whatever font the reader has
            text.set_text(word)
            renderer.draw_text(pen, x - widths[word] / 2, top - y if renderer.flipy() else y, word, font, 0, mtext=text)
        pen.restore()
