"""A run's folder: who may write it, where each thing lies, and what `report` needs beyond the stores."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TextIO

from ...analytics.groups.spectral import Count
from ...framework.errors import InputError, listing
from ...framework.results.locking import take_lock

STORE = "result.zarr"
RECORDINGS, PATIENTS = "recordings", "patients"
SETTINGS, REPORT, INDEX = "settings.toml", "report.html", "index.html"
_RUN, _STUDY, _LOCK, _TRACES = "run.json", "study.json", ".interdep-lock", "traces.npz"
_VERSIONS = {_RUN: ("interdep_run", 2), _STUDY: ("interdep_study", 1)}
TABLES = (
    *("clusters", "phases", "change", "links", "focus", "comparison", "contrast", "bands"),
    *("seizures", "repeat", "clusters_by_seizure", "change_by_seizure", "patients", "cohort"),
    *("onsets", "joining", "interictal", "zone_scores"),
)


@dataclass(frozen=True)
class Settings:
    """How a result is analysed, and what is known of its recording beyond the result itself.

    Attributes
    ----------
    notes : what reading and preprocessing did
    quality : what looked suspect in the signals or the settings, each with its remedy
    measures : the labels that the run asked for, in order; they come before any that the store held already
    electrodes : the columns of `Recording.electrodes`, with None for what is unknown
    """

    clusters: Count | None = None
    preictal: float = 1200.0
    postictal: float = 1200.0
    onset_zone: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    quality: list[str] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    chance: bool = True
    summary: str = "mean"
    baseline: tuple[float, float] | None = None
    resected: list[str] = field(default_factory=list)
    electrodes: dict[str, list[Any]] = field(default_factory=dict)


@dataclass
class Contents:
    """What a run on several recordings holds: each patient's recordings, and why any was `skipped`, by name."""

    patients: dict[str, list[str]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def holds_several(out: Path) -> bool:
    """Tell whether a folder holds a run on several recordings."""
    return (out / _STUDY).is_file()


def check_folder(out: Path, overwrite: bool, config: Path | None = None) -> None:
    """Refuse a folder in which a run would replace somebody else's files. Its own `config` may lie there."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a folder.")
    names = (
        *(f"{name}.csv" for name in TABLES),
        REPORT,
        INDEX,
        SETTINGS,
        _RUN,
        _TRACES,
        "figures",
        RECORDINGS,
        PATIENTS,
    )
    taken = [name for name in names if (out / name).exists() and not (config and (out / name).samefile(config))]
    ours = (out / _RUN).is_file() and b'"interdep_run"' in (out / _RUN).read_bytes()
    if taken and not ((out / STORE).exists() or holds_several(out) or (overwrite and ours)):
        remedy = "Choose another folder, or add --overwrite." if ours else "Choose another folder."
        raise InputError(
            f"{out} holds {listing(taken)} but no result of interdep, and a run would replace that. {remedy}"
        )


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Keep any other run or report out of the folder. One that was made for this and stayed empty is removed."""
    new = not out.exists()
    lock = take_lock(out / _LOCK, out)
    try:
        yield
    finally:
        lock.release()
        if new and {path.name for path in out.iterdir()} <= {_LOCK}:
            (out / _LOCK).unlink(missing_ok=True)
            out.rmdir()


def move_result(source: Path, target: Path) -> None:
    """Move one recording's files to another folder, the store last, so that a move that was cut short goes on."""
    target.mkdir(parents=True, exist_ok=True)
    for name in (_RUN, _TRACES, STORE):
        if (source / name).exists():
            (source / name).rename(target / name)


def save_settings(settings: Settings, folder: Path) -> None:
    """Write `run.json`."""
    _save(settings, folder / _RUN)


def load_settings(folder: Path) -> Settings:
    """Read the settings of a run. A store that came from Python has the defaults."""
    return _load(Settings, folder / _RUN) if (folder / _RUN).exists() else Settings()


def save_contents(contents: Contents, out: Path) -> None:
    """Write `study.json`."""
    _save(contents, out / _STUDY)


def load_contents(out: Path) -> Contents:
    """Read `study.json`."""
    return _load(Contents, out / _STUDY)


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write a text file that takes its place only once it is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _save(content: Any, path: Path) -> None:
    with replacing(path) as file:
        file.write(json.dumps(dict([_VERSIONS[path.name]]) | asdict(content), indent=1) + "\n")


def _load(kind: type[Any], path: Path) -> Any:
    key, newest = _VERSIONS[path.name]
    try:
        content = json.loads(path.read_bytes())
        if (version := content.pop(key)) <= newest:
            # The runs of format 1 grouped by Markov chains, and their report should match their tables.
            return kind(**({"summary": "pairs"} if (path.name, version) == (_RUN, 1) else {}) | content)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        remedy = "Repeat the run" + ", or remove the file to use the defaults" * (path.name == _RUN)
        raise InputError(f"{path} is damaged. {remedy}.") from error
    raise InputError(f"{path} has format {version}, and this interdep reads up to {newest}. Upgrade it.")
