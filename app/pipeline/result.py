"""What `run` and `analyze` return."""

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...framework.errors import InputError
from .. import sections
from ..writers.section import Finding, Table
from ..writers.tables import declared_tables, read_table
from ..writers.terminal import findings_text

INPUTS = Table("inputs", "What became of each file and folder that was given.", ["path", "kind", "patient", "reason"])
#: A larger table stays in its file until it is used.
_MOST_BYTES_KEPT = 2**23


def all_tables() -> dict[str, Table]:
    """Return every table that a run may write, by name."""
    return {**declared_tables([*sections.OF_A_PATIENT, *sections.OF_A_COHORT]), INPUTS.name: INPUTS}


class Study:
    """The findings of `run` or `analyze`. Print it to read them.

    Each table is an attribute with the name of its file, such as ``study.clusters`` or ``study.effects``. One that was
    not written, such as `seizures` for a single seizure, is None. A later run into the folder changes none.

    Attributes
    ----------
    out : Path or None
        The folder with the tables and the report.
    skipped : dict
        Why each recording that was left out could not be used, by name.
    """

    def __init__(
        self,
        out: Path,
        tables: Sequence[str],
        findings: Sequence[Finding],
        skipped: Mapping[str, str],
        in_memory: bool = False,
    ) -> None:
        self.out, self.skipped = None if in_memory else out, dict(skipped)
        self._findings = findings_text(findings)
        self._files = {name: (out / f"{name}.csv").absolute() for name in tables}
        self._stamps = {name: _stamp(path) for name, path in self._files.items()}
        self._kept = {
            name: path.read_bytes()
            for name, path in self._files.items()
            if in_memory or path.stat().st_size < _MOST_BYTES_KEPT
        }

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in all_tables():
            raise AttributeError(f"A Study has no table {name!r}. Its tables are {', '.join(all_tables())}.")
        path = self._files.get(name)
        if path and name not in self._kept and (not path.exists() or _stamp(path) != self._stamps[name]):
            raise InputError(f"{path} has changed since this study was made, and was too large to keep. Run it again.")
        setattr(self, name, table := read_table(self._kept.pop(name, b"") or path) if path else None)
        return table

    def __dir__(self) -> list[str]:
        return ["out", "skipped", *all_tables()]

    def __repr__(self) -> str:
        where = f" in {self.out}" if self.out else ""
        return f"{self._findings}\nTables{where}: {', '.join(self._files)}".strip()

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def _stamp(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns
