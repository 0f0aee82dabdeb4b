"""Prints text that may hold anything that a file does, as text."""

import functools
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print lines, wrapped on a terminal, with control characters spelled out so that none takes effect."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text).encode(encoding, "backslashreplace").decode(encoding)
    for line in text.split("\n"):
        if stream.isatty():
            indent = " " * (len(line) - len(line.lstrip()) + 3)
            width = shutil.get_terminal_size().columns
            line = textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)
        print(line, file=stream, flush=True)


def complain(kind: str, text: object) -> None:
    """Print an error or a warning."""
    say(f"{kind}: {text}", sys.stderr)


def table(rows: Iterable[Sequence[object]]) -> str:
    """Align cells in indented columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal while a step lasts, and yield the function that advances it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console, columns = Console(stderr=True), (TextColumn(title, markup=False), BarColumn(), TimeElapsedColumn())
    quiet = {"transient": True, "redirect_stdout": False, "disable": not console.is_terminal}
    with Progress(*columns, console=console, **quiet) as bar:  # type: ignore[arg-type]
        yield functools.partial(bar.advance, bar.add_task("", total=total))
