"""The summary file of the CHB-MIT database, which lists the seizures of each of a patient's files."""

import re
from pathlib import PurePath

from ...errors import InputError, suggestion
from ..source import SEIZURES, Mark
from ..tables.text import Line, Text

_FILE = re.compile(r"\W*file\s+name\s*:\s*([^\s,;\"]+(?: +[^\s,;\"]+)*)", re.IGNORECASE)
_COUNT = re.compile(r"\W*number\s+of\s+seizures[^:]*:\s*(\d+)", re.IGNORECASE)
_BOUNDARY = re.compile(r"\W*seizure\s*(?:\d+\s*)?(start|end)\s+time\s*:(.*)", re.IGNORECASE)
_SECONDS = re.compile(r"\s*(?!\d{1,3}[.,]\d{3}\b)(\d+(?:[.,]\d+)?)\s*(?:s|secs?|seconds?)?\W*", re.IGNORECASE)


def is_summary(text: Text) -> bool:
    """Tell whether a text has the blocks of a summary."""
    return any(_FILE.match(line.text) for line in text.lines) and any(
        _COUNT.match(line.text) or _BOUNDARY.match(line.text) for line in text.lines
    )


def summary_blocks(text: Text) -> dict[str, list[Line]]:
    """Return the lines about each file, under its lower-case name without the extension."""
    blocks: dict[str, list[Line]] = {}
    block: list[Line] = []
    for line in text.lines:
        if start := _FILE.match(line.text):
            block = blocks.setdefault(PurePath(start[1]).stem.lower(), [])
        elif not line.text.lstrip().startswith("#"):
            block.append(line)
    return blocks


def summary_marks(text: Text, recording: str) -> list[Mark]:
    """Return the seizures that a summary lists for one file."""
    blocks = summary_blocks(text)
    stem = next(iter(blocks)) if not recording and len(blocks) == 1 else PurePath(recording).stem.lower()
    if stem not in blocks:
        raise InputError(
            f"{text.name} has no block 'File Name: {recording}'.{suggestion(stem, blocks)} Give the recording "
            f"the name that it has there, or give the times with {SEIZURES}."
        )
    marks, kinds, stated = [], [], None
    for line in blocks[stem]:
        if count := _COUNT.match(line.text):
            stated = int(count[1])
        elif boundary := _BOUNDARY.match(line.text):
            if not (time := _SECONDS.fullmatch(boundary[2])):
                raise InputError(f"Line {line.number} of {text.name} gives no plain number of seconds. Correct it.")
            kinds.append(boundary[1].lower())
            marks.append(Mark(float(time[1].replace(",", ".")), 0.0, f"Seizure {kinds[-1].title()} Time"))
    expected = kinds.count("start") if stated is None else stated
    if len(kinds) != 2 * expected or kinds != ["start", "end"] * expected or (stated is None and not kinds):
        raise InputError(
            f"The block for {stem} in {text.name} is incomplete: it needs the number of seizures, and a start "
            f"and an end for each, but has {kinds.count('start')} starts and {kinds.count('end')} ends. Correct it."
        )
    return marks
