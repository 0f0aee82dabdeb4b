"""Onset zones and resected contacts from a table that may cover a whole cohort."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from ....framework.errors import DataWarning, InputError, listing
from ....framework.readers.tables.cells import is_missing, is_value
from ....framework.readers.tables.electrodes import columns_of, contacts_table, marks_in, names_in
from ....framework.readers.tables.records import NamedTable
from ....framework.recordings.electrodes.matching import MARKS
from ...settings.records import Findings
from .finding import Input, known_patient

_PATIENT = re.compile(r"(?:patient|participant|subject|sub)[ _-]?(?:id|name)?", re.IGNORECASE)
_ADVICE = "Head its columns channel and any of patient, onset_zone and resected."
Marks = dict[str, list[str]]


def marks_of(findings: Findings, inputs: Sequence[Input]) -> dict[str, Marks]:
    """Return the zones that the user gave for each patient. They replace any in the recordings' own sidecars."""
    patients = list(dict.fromkeys(each.patient for each in inputs))
    if findings.onset_zone and len(patients) > 1:
        raise InputError("For several patients, give --onset-zone a table with the columns patient and channel.")
    listed = read_zones(findings.onset_zone_table, inputs) if findings.onset_zone_table else {}
    named = {"onset_zone": findings.onset_zone} if findings.onset_zone else {}
    return {each: listed.get(each, named) for each in patients}


def read_zones(path: Path, inputs: Sequence[Input]) -> dict[str, Marks]:
    """Return each patient's "onset_zone" and "resected" contacts. Without either column, all rows are the zone."""
    if not path.is_file():
        raise InputError(f"There is no file {path}, which --onset-zone names.")
    table = contacts_table(path, _ADVICE, fewest_columns=1)
    patients = {each.patient: known_patient(each) for each in inputs}
    whose = next((place for place, label in enumerate(table.header) if _PATIENT.fullmatch(label)), None)
    if whose is None and len(patients) > 1:
        raise InputError(f"{path.name} needs a column named patient, since the run has {len(patients)} patients.")
    contacts, marks, kinds = _contacts(table, whose, path.name)
    people = ["anyone"] * len(contacts) if whose is None else table.column(whose)
    for number, *cells in zip(table.numbers, contacts, people, strict=True):
        if any(map(is_missing, cells)):
            raise InputError(f"Line {number} of {path.name} lacks its patient or its channel. Fill in every row.")

    zones: dict[str, Marks] = {}
    for patient, name in patients.items():
        if rows := range(len(people)) if whose is None else _rows_of(name, list(patients.values()), people, path.name):
            zones[patient] = {kind: [contacts[row] for row in rows if kind in marks[row]] for kind in kinds}
    if lacking := [name for patient, name in patients.items() if patient not in zones]:
        fault = f"{path.name} has no row for {listing(lacking)}. Its patients are {listing(dict.fromkeys(people))}."
        if not zones:
            raise InputError(f"{fault} Spell them as the folders or the files do.")
        warnings.warn(fault, DataWarning, stacklevel=2)
    return zones


def _contacts(table: NamedTable, whose: int | None, name: str) -> tuple[list[str], list[frozenset[str]], list[str]]:
    """Return each row's contact and marks, and the kinds of mark that the table speaks of."""
    places = columns_of(table)
    contacts, marks = names_in(table, places, name), marks_in(table, places, name, given=True)
    if kinds := [kind for kind in MARKS if kind in places or any(kind in each for each in marks)]:
        return contacts, marks, kinds
    # Any other column may say which of the rows are meant.
    naming = {whose, *(places.get(role) for role in ("name", "electrode", "contact"))}
    for place, label in enumerate(table.header):
        cells = [cell for cell in table.column(place) if cell]
        numbering = not label and all(map(is_value, cells)) and len(set(cells)) == len(cells)
        if cells and not numbering and place not in naming:
            raise InputError(
                f"{name} has a column {label!r}, and none named onset_zone. Add that one with yes and no in it, or "
                "keep only the columns patient and channel."
            )
    return contacts, [frozenset(MARKS[:1])] * len(contacts), list(MARKS[:1])


def _rows_of(patient: str, patients: list[str], people: list[str], name: str) -> list[int]:
    """Find a patient's rows. A loose file has no patient's name, so the table must be about one only."""
    if not patient and len(set(map(_bare, people))) > 1:
        raise InputError(f"{name} lists several patients. Keep this one's rows, or give a folder named after them.")
    unique = sum(_bare(other) == _bare(patient) for other in patients) == 1
    return [
        row
        for row, person in enumerate(people)
        if not patient or person == patient or (unique and _bare(person) == _bare(patient))
    ]


def _bare(patient: str) -> str:
    """Spreadsheets drop the zeros before a number, and people the prefix of BIDS."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", patient.lower().removeprefix("sub-"))
