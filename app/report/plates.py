"""Figures as SVG, for the page and for the folder ``figures``."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import matplotlib.style
from matplotlib.figure import Figure

from ..figures.drawing.canvas import INK, offscreen
from ..pipeline.folder import replacing

FIGURES = "figures"
#: Lists the files that the last report wrote, so that the next removes none of the user's.
_WRITTEN = ".written"
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for any script
    "svg.hashsalt": "interdep",
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}


@dataclass(frozen=True)
class Plate:
    """A figure, with the `name` of its file and a `title` for those who cannot see it."""

    name: str
    title: str
    svg: str

    @classmethod
    def of(cls, name: str, title: str, figure: Figure) -> Self:
        """Render a figure."""
        svg = io.StringIO()
        figure.savefig(svg, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
        return cls(name, title, svg.getvalue())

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


def save_plates(plates: Iterable[Plate], folder: Path) -> None:
    """Write each figure to its file, and remove those that an earlier report wrote and this one lacks."""
    files, home = {f"{each.name}.svg": each.svg for each in plates}, folder / FIGURES
    home.mkdir(exist_ok=True)
    earlier = (home / _WRITTEN).read_text("utf-8", "replace").split() if (home / _WRITTEN).exists() else []
    for path in home.glob("*.svg"):
        if path.name in earlier and path.name not in files:
            path.unlink()
    for name, text in {_WRITTEN: "\n".join(files), **files}.items():
        with replacing(home / name) as file:
            file.write(text)
