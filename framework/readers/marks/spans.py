"""A table of named spans, such as a hypnogram."""

from datetime import datetime
from pathlib import Path

from ...errors import InputError, listing
from ..source import Mark
from ..tables.rows import Owner
from .clock import Clock
from .event_files import read_events

#: The headings that the names of phases may have, the most telling first.
_NAMES = ("phase", "stage", "sleep stage", "condition", "state", "trial type", "label", "description", "annotation")


def read_spans(path: Path, owner: Owner, sfreq: float, start: datetime | None, duration: float) -> list[Mark]:
    """Read a recording's rows, with times as in a table of events."""
    if not path.is_file():
        raise InputError(f"There is no file {path}, which --phases names.")
    marks = read_events(path, owner, sfreq, Clock(start, duration), asked=False, headings=_NAMES).marks
    if not any(mark.label for mark in marks):
        raise InputError(f"{path.name} names no phase. Head the column of their names {listing(_NAMES[:3])}.")
    return marks
