"""The figures of a report. Each is drawn only when it is needed, for a page or for `Study.figure`."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..figures.drawing.canvas import INK, MUTED, SMALL, figure_of, offscreen

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for any script
    "svg.hashsalt": "interdep",
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}
#: Characters of a figure's name. In UTF-8 they take at most 200 bytes, which every file system allows.
_LONGEST_NAME = 50


@dataclass(frozen=True)
class Rendered:
    """A figure as SVG, with a `title` for those who cannot see it."""

    title: str
    svg: str

    @property
    def address(self) -> str:
        """The figure as a data URL."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode(errors="replace")).decode()


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure that `draw` makes. `credit` stands in its corner, so that a saved one says what it shows."""

    name: str
    title: str
    draw: Callable[[], Figure | Axes]
    credit: str = ""

    @property
    def file_name(self) -> str:
        """The name, with only such characters as any file name may have."""
        return re.sub(r"[^\w.+-]", "_", self.name)[: _LONGEST_NAME * (4 if self.name.isascii() else 1)]

    def figure(self) -> Figure:
        """Draw the figure."""
        figure = figure_of(self.draw())
        if self.credit:
            place: dict[str, Any] = {"ha": "right", "va": "bottom"}
            figure.text(0.995, 0.005, self.credit, parse_math=False, size=SMALL - 1, color=MUTED, **place)
        return figure

    def rendered(self) -> Rendered:
        """Draw the figure as SVG."""
        with house_style():
            metadata, svg = dict.fromkeys(["Date", "Creator", "Format", "Type"]), io.StringIO()
            self.figure().savefig(svg, format="svg", dpi=200, metadata=metadata)
        return Rendered(self.title, svg.getvalue())


@contextmanager
def house_style(with_pyplot: bool = False) -> Iterator[None]:
    """Draw the same figures whatever the user's Matplotlib settings are. A notebook shows only those of pyplot."""
    style = matplotlib.style.context(["default", _STYLE])
    with nullcontext() if with_pyplot else offscreen(), style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
