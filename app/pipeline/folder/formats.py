"""The small files that `report` needs beyond the stores."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ....framework.errors import InputError
from ...sections.subjects.recorded import Facts
from ...settings.records import Findings
from ...settings.toml_file import earlier_defaults
from .names import CHECKS, RUN, STUDY

_VERSIONS = {RUN: ("interdep_run", 3), STUDY: ("interdep_study", 2), CHECKS: ("interdep_checks", 1)}


@dataclass
class Contents:
    """What a run on several recordings holds.

    Attributes
    ----------
    patients : the names of each one's recordings
    skipped : why any recording was left out, by name
    cohort : whether each patient has a folder, below an index
    """

    patients: dict[str, list[str]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    cohort: bool = False


def save_run(facts: Facts, findings: Findings, folder: Path) -> None:
    """Write `run.json`. Its onset zone is that of the recording, by the channels' names."""
    _save(asdict(findings) | asdict(facts), folder / RUN)


def load_run(folder: Path) -> tuple[Facts, Findings]:
    """Read `run.json`. A store that came from Python has none, and takes the defaults."""

    def make(content: dict[str, Any], version: int) -> tuple[Facts, Findings]:
        # The runs of format 1 grouped by Markov chains, and their report should match their tables.
        content = {1: {"summary": "pairs"}}.get(version, {}) | (earlier_defaults() if version < 3 else {}) | content
        facts = Facts(**{name: content.pop(name) for name in vars(Facts()) if name in content})
        return facts, Findings(**content)

    return _load(folder / RUN, make) if (folder / RUN).exists() else (Facts(), Findings())


def save_contents(contents: Contents, out: Path) -> None:
    """Write `study.json`."""
    _save(asdict(contents), out / STUDY)


def load_contents(out: Path) -> Contents:
    """Read `study.json`."""

    def make(content: dict[str, Any], _: int) -> Contents:
        content.setdefault("cohort", len(content["patients"]) > 1)
        return Contents(**content)

    return _load(out / STUDY, make)


def save_checks(checks: dict[str, Any], home: Path) -> None:
    """Write a patient's `checks.json`."""
    _save(checks, home / CHECKS)


def load_checks(home: Path) -> dict[str, Any]:
    """Read the outcome of the checks that needed the signals. An earlier release saved none."""
    return _load(home / CHECKS, lambda content, _: content) if (home / CHECKS).exists() else {}


def _save(content: dict[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(json.dumps(dict([_VERSIONS[path.name]]) | content, indent=1, default=str) + "\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _load(path: Path, make: Callable[[dict[str, Any], int], Any]) -> Any:
    key, newest = _VERSIONS[path.name]
    try:
        content = json.loads(path.read_bytes())
        if (version := content.pop(key)) <= newest:
            return make(content, version)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        remedy = "Repeat the run" if path.name == STUDY else "Repeat the run, or remove the file to do without it"
        raise InputError(f"{path} is damaged. {remedy}.") from error
    raise InputError(f"{path} has format {version}, and this interdep reads up to {newest}. Upgrade it.")
