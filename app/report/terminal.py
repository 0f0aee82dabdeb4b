"""Sections as text for a terminal."""

from collections.abc import Iterator, Sequence

from ...analytics.verdicts import Verdict
from ..terminal import table
from ..wording import sentences
from .blocks import Block, Bullets, Cell, Grid, Heading, Link, Members, Small, Text
from .section import Section, Statement


def terminal_text(sections: Sequence[Section], statements: Sequence[Statement] = ()) -> str:
    """Return each section's blocks, and then all findings."""
    parts = ["\n".join(line for block in each.terminal() for line in _lines(block)) for each in sections]
    return "\n\n".join(filter(None, [*parts, findings_text(statements)]))


def findings_text(findings: Sequence[Statement]) -> str:
    """Write a line for each finding. Only the leading ones have their notes."""
    lines = []
    for each in sorted(findings, key=lambda each: not each.leading):
        verdicts = "; ".join(str(verdict) for verdict in (each.verdict, each.holds) if verdict)
        lines.append(sentences(f"{each.heading} [{verdicts}]", each.text, each.note if each.leading else ""))
    return "\n".join(lines)


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Heading):
        yield block.text
    elif isinstance(block, Text):
        yield plain(block.content)
    elif isinstance(block, Bullets):
        yield from (f"  {plain(item)}" for item in block.items)
    elif isinstance(block, Grid) and block.header:
        yield table([block.header, *([plain(cell) for cell in row] for row in block.rows)])
    elif isinstance(block, Grid):
        for name, first, *more in block.rows:
            yield f"  {plain(name)}: {plain(first)}"
            yield from (
                f"    {plain(piece)}" for cell in more for piece in (cell if isinstance(cell, list) else [cell])
            )


def plain(cell: Cell) -> str:
    """Return a cell's words."""
    if isinstance(cell, list):
        return sentences(*(f"({piece.text})" if isinstance(piece, Small) else plain(piece) for piece in cell))
    if isinstance(cell, Members):
        regions = f" ({cell.regions})" if cell.regions else ""
        return f"{' to '.join(map(str, cell.groups))}{regions}: {', '.join(cell.names)}"
    if isinstance(cell, Small | Link):
        return cell.text
    return str(cell) if isinstance(cell, str | Verdict) else ""
