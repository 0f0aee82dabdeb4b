"""Onset zones and resected contacts from a table that may cover a whole cohort."""

from pathlib import Path

from ...framework.errors import InputError, listing
from ...framework.readers.tables.records import named_table
from ...framework.readers.tables.text import read_text

_COLUMNS = {
    "patient": ("patient", "participant_id", "participant", "subject"),
    "channel": ("channel", "contact", "name"),
    "onset_zone": ("onset_zone", "soz"),
    "resected": ("resected", "resection"),
}
_FLAGS = dict.fromkeys(("1", "yes", "true", "y", "x"), True) | dict.fromkeys(
    ("0", "no", "false", "n", "n/a", ""), False
)
Marks = dict[str, list[str]]


def read_zones(path: Path, patients: list[str]) -> dict[str, Marks]:
    """Return each patient's "onset_zone" and "resected" contacts. Without either column, all rows are the zone."""
    if not path.is_file():
        raise InputError(f"There is no file {path}, which --onset-zone names.")
    table = named_table(read_text(path), lambda cells: "channel" in map(_role, cells))
    if table is None or not table.rows:
        raise InputError(f"{path.name} needs a header with a column named channel, and a row for each contact.")
    roles = [_role(cell) for cell in table.header]
    if unknown := [cell for cell, role in zip(table.header, roles, strict=True) if cell and not role]:
        raise InputError(f"{path.name} has the column {listing(unknown)}. It may have only {listing(_COLUMNS)}.")
    if "patient" not in roles and len(patients) > 1:
        raise InputError(f"{path.name} needs a column named patient, since the run has {len(patients)} patients.")
    known = {_bare(patient): patient for patient in patients}
    zones: dict[str, Marks] = {}
    for number, cells in zip(table.numbers, table.rows, strict=True):
        row = dict(zip(roles, map(str.strip, cells), strict=True))
        if not (row["channel"] and row.get("patient", "given")):
            raise InputError(f"Line {number} of {path.name} lacks its patient or its channel. Fill in every row.")
        flags = {kind: row[kind].lower() for kind in ("onset_zone", "resected") if kind in row} or {"onset_zone": "1"}
        if odd := [flag for flag in flags.values() if flag not in _FLAGS]:
            raise InputError(f"Line {number} of {path.name} has {odd[0]!r}, where yes, no, 1 or 0 belongs.")
        if patient := known.get(_bare(row["patient"])) if "patient" in row else patients[0]:
            for kind, flag in flags.items():
                zones.setdefault(patient, {}).setdefault(kind, []).extend([row["channel"]] * _FLAGS[flag])
    if not zones:
        raise InputError(f"{path.name} names none of the patients of this run, who are {listing(patients)}.")
    return zones


def _role(cell: str) -> str:
    word = "_".join(cell.lower().replace("-", " ").split())
    return next((role for role, words in _COLUMNS.items() if word in words), "")


def _bare(patient: str) -> str:
    """Spreadsheets drop the zeros before a number, and people the prefix of BIDS."""
    return patient.lower().removeprefix("sub-").lstrip("0")
