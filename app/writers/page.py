"""Sections as one HTML file that works offline: a patient's report, or a cohort's index."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import jinja2

from ...framework.version import __version__
from ..figures.drawing.colors import category, ink_on
from ..wording import counted
from .blocks import Block
from .methods import methods_text
from .pictures import FIGURES, Picture, house_style
from .section import Section

SIGNATURE = "Written by interdep"
_FINDINGS_ON_THE_FIRST_SCREEN = 5


class Drawing(NamedTuple):
    """A section's blocks, with their figures rendered. That takes most of a page's time."""

    first_screen: list[Block]
    details: list[Block]


def drawn(section: Section) -> Drawing:
    """Draw one section."""
    with house_style():
        return Drawing(section.first_screen(), section.details())


def write_page(
    sections: Sequence[Section],
    heading: str,
    root: Path,
    place: Path,
    tables: Sequence[str],
    index: Path | None = None,
    drawings: Sequence[Drawing] | None = None,
) -> None:
    """Write the page at `place` within `root`, and each of its figures as a file beside it.

    `tables` names those that lie in `root`. `index` is the cohort's page to link to.
    `drawings` are the sections', if they are at hand.
    """
    path, files = root / place, dict[str, Picture]()

    def address_of(target: Path | str) -> str:
        return quote(Path(os.path.relpath(target, place.parent)).as_posix())

    def saved(picture: Picture) -> str:
        """Keep a picture under a name of its own, and return the way to its file."""
        name = picture.name
        while files.setdefault(name.lower(), picture) != picture:
            name += "_"
        (path.parent / FIGURES / f"{name}.svg").write_text(picture.svg, "utf-8", "replace")
        return quote(f"{FIGURES}/{name}.svg")

    findings = {each: each.findings() for each in sections}
    leading = [(one, each) for each, own in findings.items() for one in own if one.leading]
    first, drawings = leading[:_FINDINGS_ON_THE_FIRST_SCREEN], drawings or [drawn(each) for each in sections]
    parts = [
        {
            "section": each,
            "findings": [one for one in findings[each] if (one, each) not in first],
            "blocks": drawing.details,
            "files": {f"{t.name}.csv": address_of(f"{t.name}.csv") for t in each.tables if t.name in tables},
        }
        for each, drawing in sorted(zip(sections, drawings, strict=True), key=lambda pair: pair[0].folded)
    ]
    paragraphs, sources = methods_text(each.methods() for each in sections)
    (path.parent / FIGURES).mkdir(parents=True, exist_ok=True)
    page = templates(Path(__file__).parent / "assets").get_template("page.html")
    content = page.render(
        heading=heading,
        index=index and address_of(index),
        facts=[fact for each in sections for fact in each.facts()],
        warnings=sum(len(each.warnings()) for each in sections),
        findings=first,
        pictures=[block for each in drawings for block in each.first_screen],
        parts=[part for part in parts if part["blocks"] or part["findings"]],
        methods=paragraphs,
        sources=sources,
        signature=f"{SIGNATURE} {__version__}",
        saved=saved,
    )
    path.write_text(content, "utf-8", "replace", newline="")


@functools.cache
def templates(folder: Path) -> jinja2.Environment:
    """Return the templates of a folder. They escape whatever they are given."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"counted": counted, "kind": lambda value: type(value).__name__}
    environment.globals |= {"category": category, "ink_on": ink_on}
    return environment
