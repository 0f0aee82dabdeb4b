"""Figures as SVG, for the page and for the folder ``figures``."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..figures.drawing.canvas import INK, MUTED, SMALL, figure_of, offscreen

FIGURES = "figures"
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for any script
    "svg.hashsalt": "interdep",
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}


@dataclass(frozen=True)
class Picture:
    """A figure, with the `name` of its file and a `title` for those who cannot see it."""

    name: str
    title: str
    svg: str

    @classmethod
    def of(cls, name: str, title: str, drawn: Figure | Axes, credit: str = "") -> Self:
        """Render a figure. `credit` stands in its corner, so that a saved one says what it shows."""
        figure, svg = figure_of(drawn), io.StringIO()
        if credit:
            figure.text(0.995, 0.005, credit, parse_math=False, size=SMALL - 1, color=MUTED, ha="right", va="bottom")
        figure.savefig(svg, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
        return cls(re.sub(r"[^\w.+-]", "_", name), title, svg.getvalue())

    @property
    def address(self) -> str:
        """The figure as a data URL."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode(errors="replace")).decode()


@contextmanager
def house_style() -> Iterator[None]:
    """Draw the same figures whatever the user's Matplotlib settings are."""
    with offscreen(), matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
