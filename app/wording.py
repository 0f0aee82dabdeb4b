"""Numbers and lists as the report writes them."""

import bisect
import itertools
from collections.abc import Iterable, Sequence

import pandas as pd


def counted(count: int, noun: str) -> str:
    """Return "1 window" or "2 windows"."""
    return f"{count:,} {noun}{'s' * int(count != 1)}"


def joined(items: Iterable[object], most: int | None = None) -> str:
    """Return "a, b and c", or with `most`, "a, b and 7 more"."""
    words = [str(item) for item in items]
    if most is not None and len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_few(names: Sequence[str], characters: int = 240) -> int:
    """Count the names that fit a few lines. A short rest is not worth hiding, and counts too."""
    used = list(itertools.accumulate(len(name) + 1 for name in names))
    return len(names) if not used or used[-1] <= 1.3 * characters else max(1, bisect.bisect(used, characters))


def number(value: float, style: str = ".2f") -> str:
    """Write a number with a true minus sign, or a dash for none."""
    return "–" if pd.isna(value) else format(value, f"z{style}").replace("-", "−")


def lasting(seconds: float) -> str:
    """Write a duration in the unit that suits it."""
    if seconds < 600:
        return f"{seconds:.4g} s"
    return f"{seconds / 60:.3g} min" if seconds < 7200 else f"{seconds / 3600:.3g} h"
