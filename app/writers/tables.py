"""Sections as CSV files: how a table is written, joined over patients, and read again."""

import io
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .section import Lines, Section, Table

_FORMULA = ("=", "+", "-", "@")
_TEXT = ["measure", "measure_a", "measure_b", "channel", "source", "target", "patient", "recording", "top_channels"]
_TEXT += ["item", "phase", "phase_a", "phase_b", "effect", "file", "path", "level"]


def write_tables(sections: Sequence[Section], folder: Path, patient: str | None = None) -> list[str]:
    """Write the sections' tables, with a column for the `patient` if one is named. Return the tables' names."""
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for section in sections:
        declared, frames = {table.name: table for table in section.tables}, section.frames()
        if unknown := frames.keys() - declared.keys():
            raise TypeError(f"{type(section).__name__} gives rows for {sorted(unknown)}, but declares no such Table.")
        for name, table in declared.items():
            rows = frames.get(name, pd.DataFrame(columns=[*table.columns, *table.after_patient]))
            if write_table(table, rows, folder, patient):
                written.append(name)
    return written


def write_table(table: Table, rows: pd.DataFrame | Lines, folder: Path, patient: str | None = None) -> bool:
    """Write one table, unless it has no row and need not be there. Tell whether it was written."""
    path, owner = folder / f"{table.name}.csv", {} if patient is None else {"patient": patient}
    if isinstance(rows, pd.DataFrame):
        if rows.empty and not table.always:
            return False
        rows = rows.assign(**owner)
        rows = rows.reindex(columns=_in_order([*table.columns, *rows], table))
        guarded = {name: _guarded(rows[name]) for name in rows if not pd.api.types.is_numeric_dtype(rows[name])}
        rows.assign(**guarded).to_csv(path, index=False, lineterminator="\n", errors="replace")
        return True
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        header = file.write(",".join([*table.columns, *owner, *table.after_patient]) + "\n")
        file.writelines(rows([cell(text) for text in owner.values()]))
    if is_empty := path.stat().st_size == header:
        path.unlink()
    return not is_empty


def join_tables(table: Table, parts: Sequence[Path], target: Path) -> None:
    """Put the patients' files of one table together, one at a time. A patient may have columns that others lack."""
    headers = {part: list(pd.read_csv(part, nrows=0)) for part in parts}
    filled = [part for part in parts if len(pd.read_csv(part, nrows=1))] or parts[:1]
    columns = _in_order((name for part in filled for name in headers[part]), table)
    with target.open("wb") as joined:
        joined.write(pd.DataFrame(columns=columns).to_csv(index=False, lineterminator="\n").encode())
        for part in filled:
            if headers[part] == columns:
                with part.open("rb") as file:
                    file.readline()
                    shutil.copyfileobj(file, joined)
            else:
                rows = pd.read_csv(part, dtype=str, keep_default_na=False).reindex(columns=columns)
                joined.write(rows.to_csv(index=False, header=False, lineterminator="\n").encode())


def read_table(source: Path | bytes) -> pd.DataFrame:
    """Read a table as it was before it was written: a channel named 1 or NA stays text."""
    types = dict.fromkeys(_TEXT, str) | {"cluster": "Int64"}
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    table = pd.read_csv(file, dtype=types, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(_TEXT):
        guarded = [text for text in table[name].dropna().unique() if _as_text(text[1:]) == text]
        table[name] = table[name].replace({text: text[1:] for text in guarded})
    return table


def stacked(frames: Iterable[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """Put frames below each other, with these columns even if there is none."""
    parts = [frame.reindex(columns=columns) for frame in frames if len(frame)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def declared_tables(sections: Iterable[type[Section]]) -> Mapping[str, Table]:
    """Gather the tables of these kinds of section by name."""
    return {table.name: table for section in sections for table in section.tables}


def cell(text: str) -> str:
    """Write text as a cell of a line of CSV."""
    text = _as_text(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n\r') else text


def _in_order(columns: Iterable[str], table: Table) -> list[str]:
    names, last = list(dict.fromkeys(columns)), [*table.after_patient]
    last = last if "patient" in table.columns else ["patient", *last]
    return [*(name for name in names if name not in last), *(name for name in last if name in names)]


def _guarded(column: pd.Series) -> pd.Series:
    risky = {text: _as_text(text) for text in column.dropna().unique() if _as_text(text) is not text}
    return column.astype(object).replace(risky) if risky else column


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA) else value
