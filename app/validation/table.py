"""Runs the checks of each paper, and prints them."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from . import arnhold, graef, hegde, muehlnickel, palus
from .checks import Check

_PAPERS = (arnhold, palus, hegde, graef, muehlnickel)
_WIDEST = 100


def validate(console: Console) -> bool:
    """Print each paper's results beside ours, and tell whether all of them agree."""
    verdicts = []
    for paper in _PAPERS:
        with console.status(f"Recomputing {paper.TITLE}"):
            checks = list(paper.checks())
        width = min(console.width, _WIDEST)
        console.print(Text(paper.TITLE, style="bold"), width=width)
        console.print(Text(paper.SETTING, style="dim"), width=width)
        console.print(_table(checks, width))
        console.print()
        verdicts += [check.passed for check in checks]
    if missed := verdicts.count(False):
        console.print(Text(f"{missed} of {len(verdicts)} checks missed.", style="bold red"))
    else:
        console.print(Text(f"All {len(verdicts)} checks passed.", style="bold green"))
    return not missed


def _table(checks: Sequence[Check], width: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, width=width, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Result", ratio=1)
    for heading in ("Paper", "Ours", "Tolerance"):
        table.add_column(heading, justify="right", width=11)
    table.add_column("Verdict", justify="right", width=7)
    for check in checks:
        verdict = Text("ok", style="green") if check.passed else Text("MISS", style="bold red")
        table.add_row(*map(Text, (check.what, check.paper, check.ours, check.rule)), verdict)
    return table
