"""A table with a row per patient, such as BIDS's participants.tsv."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError, listing
from ..decoding import decode
from ..source import refusing, warn
from .cells import is_missing
from .records import NamedTable, named_table
from .rows import PEOPLE, bare, column_of
from .text import read_text
from .timestamps import name_words

_NAMING = {*PEOPLE, "id"}
_LONGEST_LEVEL = 30


def participants_of(source: Any, patients: Sequence[str]) -> pd.DataFrame:
    """Return a row for each of these patients, empty if the table lacks them. Warn of rows that fit none."""
    name, table = _read(Path(source)) if isinstance(source, str | Path) else ("participants=", _indexed(source))
    people = [str(each).strip() for each in table.index]
    if twice := [person for person, count in Counter(people).items() if count > 1]:
        raise InputError(f"{name} has several rows for {listing(twice)}. Keep one for each patient.")
    rows, alike = {}, Counter(map(bare, patients))
    for patient in patients:
        loose = [person for person in people if bare(person) == bare(patient)]
        if patient in people or (len(loose) == 1 and alike[bare(patient)] == 1):
            rows[patient] = people.index(patient if patient in people else loose[0])
    if not rows:
        raise InputError(f"{name} names none of the patients, who are {listing(patients)}. It has {listing(people)}.")
    if len(patients) > 1 and (unused := [person for row, person in enumerate(people) if row not in rows.values()]):
        warn(f"These rows of {name} fit no patient, and were not used: {listing(unused, 20)}.", "rows_unused")
    return table.iloc[list(rows.values())].set_axis(list(rows)).reindex(patients)


def _read(path: Path) -> tuple[str, pd.DataFrame]:
    if not path.is_file():
        raise InputError(f"There is no file {path}, which --participants names.")
    with refusing(path.name, "a table of participants"):
        table = named_table(read_text(path), lambda cells: any(" ".join(name_words(e)) in _NAMING for e in cells))
    if table is None or not table.rows:
        raise InputError(f"{path.name} lists nobody under a column participant_id or patient.")
    if twice := [label for label, count in Counter(map(str.lower, table.header)).items() if count > 1 and label]:
        raise InputError(f"{path.name} has several columns named {listing(twice)}. Keep one of each.")
    return path.name, _with_levels(_indexed(pd.DataFrame(table.rows, columns=table.header)), path.with_suffix(".json"))


def _with_levels(table: pd.DataFrame, sidecar: Path) -> pd.DataFrame:
    """Replace the numbers of a column by their names, where a BIDS sidecar lists all of them as `Levels`."""
    if not sidecar.is_file():
        return table
    try:
        described = dict(json.loads(decode(sidecar.read_bytes())[0]))
    except (OSError, ValueError, TypeError) as error:
        warn(f"{sidecar.name} is no valid JSON ({error}), so columns of codes are taken as numbers.", "sidecar_unread")
        return table
    for column in table:
        entry = described.get(column)
        levels = {key.lower(): each for key, each in entry.items()}.get("levels") if isinstance(entry, dict) else None
        cells = table[column].str.strip().str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)
        codes = {cell for cell in cells if not is_missing(cell)}
        if isinstance(levels, dict) and codes <= levels.keys() and all(e.lstrip("-").isdecimal() for e in codes):
            table[column] = cells.replace(_level_names(column, {code: levels[code] for code in codes}))
    return table


def _level_names(column: str, levels: dict[str, Any]) -> dict[str, str]:
    """Return each level's description, or the column and the code if those are long, numbers or not distinct."""
    names = {code: str(e.get("Description", "") if isinstance(e, dict) else e).strip() for code, e in levels.items()}
    usable = all(len(name) <= _LONGEST_LEVEL and re.search(r"[^\W\d]", name) for name in names.values())
    is_distinct = len({name.casefold() for name in names.values()}) == len(names)
    return names if usable and is_distinct else {code: f"{column} {code}" for code in names}


def _indexed(table: Any) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"participants= is the path of a table or a DataFrame, not a {type(table).__name__}.")
    headed = NamedTable([], list(map(str, table)), [], [], "")
    place = column_of(headed, PEOPLE)
    place = column_of(headed, _NAMING) if place is None else place
    return table if place is None else table.set_index(table.columns[place])
