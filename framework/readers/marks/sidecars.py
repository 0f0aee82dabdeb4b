"""Files that lie beside a recording and describe it: those of BIDS, and a CHB-MIT summary."""

import dataclasses
import re
from pathlib import Path

from ...errors import InputError, listing
from ..channels import distinct
from ..source import Source, refusing, warn
from ..tables.cells import is_missing
from ..tables.records import named_table
from ..tables.text import beside, read_text
from .chb_mit import summary_blocks

_BIDS_NAME = re.compile(r"(.+)_(?:i?eeg|meg)\.[\w.]+", re.IGNORECASE)
_CHB_NAME = re.compile(r"(chb\d+)[a-z]?_\d+\+?\.edf", re.IGNORECASE)
_BRAIN_TYPES = {"EEG", "ECOG", "SEEG", "DBS", "IEEG"}


def events_beside(path: Path) -> Path | None:
    """Find the events file that belongs to a recording."""
    if bids := _BIDS_NAME.fullmatch(path.name):
        return beside(path, f"{bids[1]}_events.tsv")
    if (chb := _CHB_NAME.fullmatch(path.name)) and (summary := beside(path, f"{chb[1]}-summary.txt")):
        # Some summaries list only the files with seizures. One that lists none is damaged, and is refused when read.
        blocks = summary_blocks(read_text(summary))
        return summary if path.stem.lower() in blocks or not blocks else None
    return None


def apply_channels_file(path: Path, source: Source) -> None:
    """Take channel types and bad channels from the `_channels.tsv` beside a BIDS file, if there is one."""
    bids = _BIDS_NAME.fullmatch(path.name)
    if not bids or not (sidecar := beside(path, f"{bids[1]}_channels.tsv")):
        return
    with refusing(sidecar.name, "a table of channels"):
        table = named_table(read_text(sidecar), lambda cells: "name" in map(str.lower, cells) and len(cells) > 1)
    if table is None or not table.rows:
        raise InputError(
            f"{sidecar.name} lists no channels under a column 'name'. Correct it, or move it away from the recording."
        )

    names = distinct([trace.name for trace in source.traces])
    places = {name.lower(): place for place, name in enumerate(names)} | {name: i for i, name in enumerate(names)}
    rows = [dict(zip(map(str.lower, table.header), row, strict=True)) for row in table.rows]
    unknown, described = [], set()
    for name, row, number in zip(distinct([row["name"] for row in rows]), rows, table.numbers, strict=True):
        kind, status = row.get("type", "").upper(), row.get("status", "").lower()
        if status not in ("good", "bad") and not is_missing(status):
            raise InputError(f"Line {number} of {sidecar.name} has the status {status!r}. Write good, bad or n/a.")
        # MNE-BIDS numbers a repeated label from zero.
        repeat = re.sub(r"-0$", "", re.sub(r"-([1-9])$", lambda end: f" ({int(end[1]) + 1})", name))
        place = next((places[key] for key in (name, name.lower(), repeat) if key in places), None)
        if place is None:
            unknown.append(name)
            continue
        described.add(place)
        trace = source.traces[place]
        if kind in _BRAIN_TYPES and trace.numeric:
            aside = trace.aside if trace.aside == "marked bad" and status != "good" else ""
            trace = dataclasses.replace(trace, aside=aside, declared=True)
        elif not is_missing(kind):
            trace = dataclasses.replace(trace, aside=f"of type {kind} in _channels.tsv")
        if status == "bad":
            trace = dataclasses.replace(trace, aside="marked bad in _channels.tsv")
        source.traces[place] = trace

    source.notes.append(f"Channel types and bad channels come from {sidecar.name}.")
    if unknown:
        warn(f"{sidecar.name} lists channels that the recording does not have: {listing(unknown)}.")
    if absent := [name for place, name in enumerate(names) if place not in described]:
        source.notes.append(f"{sidecar.name} does not list {listing(absent)}.")
