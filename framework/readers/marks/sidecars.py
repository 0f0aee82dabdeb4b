"""Files that lie beside a recording and describe it: those of BIDS, and a CHB-MIT summary."""

import dataclasses
import json
import re
from pathlib import Path

from ...errors import InputError, listing
from ..channels import distinct
from ..source import Source, refusing, warn
from ..tables.cells import is_missing
from ..tables.electrodes import MILLIMETRES, contacts_table, describe
from ..tables.records import named_table
from ..tables.text import beside, read_text
from .bids import can_open, sidecar
from .chb_mit import summary_blocks

_CHB_NAME = re.compile(r"(chb\d+)[a-z]?_\d+\+?\.edf", re.IGNORECASE)
_BRAIN_TYPES = {"EEG", "ECOG", "SEEG", "DBS", "IEEG"}
_OTHER_TYPES = re.compile(
    "[HV]?EOG|E[CKM]G|TRIG|STIM|AUDIO|PD|EYEGAZE|PUPIL|MISC|OTHER|SYSCLOCK|ADC|DAC|REF|RESP|GSR|TEMP|PPG|BIO|HLU|FITERR"
    "|MEG[A-Z]*"
)


def events_beside(path: Path) -> Path | None:
    """Find the events file that belongs to a recording."""
    if events := sidecar(path, "events.tsv"):
        return events
    if (chb := _CHB_NAME.fullmatch(path.name)) and (summary := beside(path, f"{chb[1]}-summary.txt")):
        # Some summaries list only the files with seizures. One that lists none is damaged, and is refused when read.
        blocks = summary_blocks(read_text(summary))
        return summary if path.stem.lower() in blocks or not blocks else None
    return None


def apply_sidecars(path: Path, source: Source) -> None:
    """Take channel types, bad channels and the electrodes from the sidecars of a BIDS file."""
    if channels := sidecar(path, "channels.tsv"):
        _apply_channels_file(channels, source)
        source.sidecars.append(channels)
    if electrodes := sidecar(path, "electrodes.tsv"):
        try:
            table = contacts_table(electrodes)
            source.descriptions.append(describe(table, electrodes.name, millimetres=_unit_of_positions(electrodes)))
            source.sidecars.append(electrodes)
        except InputError as error:
            warn(f"The recording is read without its table of electrodes. {error}")


def _unit_of_positions(electrodes: Path) -> float:
    """Return the millimetres in a unit of the positions, as the `_coordsystem.json` beside them states it."""
    system = beside(electrodes, electrodes.name[: -len("electrodes.tsv")] + "coordsystem.json")
    if not system or not can_open(system):
        return 1.0
    with refusing(system.name, "JSON"):
        stated = json.loads(system.read_bytes())
        return MILLIMETRES.get(stated.get("iEEGCoordinateUnits") or stated.get("EEGCoordinateUnits"), 1.0)


def _apply_channels_file(file: Path, source: Source) -> None:
    with refusing(file.name, "a table of channels"):
        table = named_table(read_text(file), lambda cells: "name" in map(str.lower, cells) and len(cells) > 1)
    if table is None or not table.rows:
        raise InputError(
            f"{file.name} lists no channels under a column 'name'. Correct it, or move it away from the recording."
        )

    names = distinct([trace.name for trace in source.traces])
    places = {name.lower(): place for place, name in enumerate(names)} | {name: i for i, name in enumerate(names)}
    rows = [dict(zip(map(str.lower, table.header), row, strict=True)) for row in table.rows]
    unknown, described, odd = [], set(), []
    for name, row, number in zip(distinct([row["name"] for row in rows]), rows, table.numbers, strict=True):
        kind, status = row.get("type", "").upper(), row.get("status", "").lower()
        if status not in ("good", "bad") and not is_missing(status):
            raise InputError(f"Line {number} of {file.name} has the status {status!r}. Write good, bad or n/a.")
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
            odd += [] if _OTHER_TYPES.fullmatch(kind) else [f"{name} ({kind})"]
        if status == "bad":
            trace = dataclasses.replace(trace, aside="marked bad in _channels.tsv")
        source.traces[place] = trace

    if len(unknown) < len(rows):
        source.descriptions.append(describe(table, file.name))
    source.notes.append(f"Channel types and bad channels come from {file.name}.")
    if odd:
        warn(f"Left out, as {file.name} gives them a type that BIDS does not define: {listing(odd)}.")
    if unknown:
        warn(f"{file.name} lists channels that the recording does not have: {listing(unknown)}.")
    if absent := [name for place, name in enumerate(names) if place not in described]:
        source.notes.append(f"{file.name} does not list {listing(absent)}.")
