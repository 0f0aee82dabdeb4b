"""Writes the report."""

import html
from pathlib import Path

from ..analysis import Analysis


def write_report(analysis: Analysis, folder: Path) -> Path:
    """Write ``report.html``, and return its path."""
    text = "\n\n".join(map(repr, [*analysis.comparison.clusterings.values(), analysis.ranking]))
    unfinished = folder / "report.html.part"
    unfinished.write_text(f'<!doctype html><meta charset="utf-8"><pre>{html.escape(text)}</pre>', encoding="utf-8")
    return unfinished.replace(folder / "report.html")
