"""All that decides a run, and the file `settings.toml` that repeats it."""

import os
import tomllib
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

import tomli_w

from ....analytics.groups.spectral import Count
from ....framework.errors import InputError, suggestion
from ....framework.measures.measure import Measure, label_of, view_of
from ....framework.measures.parameters import conform, defaults_of, plain, recorded
from ....framework.measures.registry import as_measure
from ....framework.recordings.electrodes.grids import stated_grids
from ....framework.recordings.recording import Seizure

#: The measure that the findings lead with comes first. `python -m benchmarks.patients` gives the reason.
DEFAULT_MEASURES = (
    "broadband_coherence",
    *("s", "h", "n", "ctir", "mcir", "som_si", "eipr", "pdc"),
    *("fragility", "source_sink", "energy_ratio", "band_power:band=4:13,label=rhythm_power"),
)
_FORMAT = "interdep_settings"
_FORMAT_VERSION = 1
#: TOML has no null. This word stands for it where it differs from leaving a setting out.
_NONE = "none"
_PATHS = ("inputs", "plugins", "events", "electrodes", "onset_zone_table")


@dataclass(frozen=True)
class Options:
    """The settings of `run`. Each is described by the flag of the same name."""

    inputs: list[Path] = field(default_factory=list)
    measures: list[Any] = field(default_factory=lambda: list(DEFAULT_MEASURES))
    bands: list[str] = field(default_factory=list)
    plugins: list[Path] = field(default_factory=list)
    chance: bool = True
    window: float = 4.0
    step: float | None = None
    surrogates: int = 0
    seed: int = 0

    sfreq: float | None = None
    events: Path | None = None
    seizures: list[Any] | None = None
    channels: list[str] | None = None
    exclude: list[str] | None = None
    channels_in: str | None = None
    variable: str | None = None
    electrodes: Path | None = None
    grid: list[str] | None = None
    start: float | None = None
    stop: float | None = None

    notch: float | None = None
    band: tuple[float | None, float | None] | None = None
    resample: float | Literal["auto"] | None = "auto"
    reference: str | None = None

    clusters: Count | None = None
    summary: Literal["mean", "pairs", "labels"] = "mean"
    preictal: float = 1200.0
    postictal: float = 1200.0
    baseline: tuple[float, float] | None = None
    onset_zone: list[str] = field(default_factory=list)
    onset_zone_table: Path | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of `read`."""
        names = ("sfreq", "events", "seizures", "channels", "exclude", "channels_in", "variable", "electrodes", "grid")
        return {name: getattr(self, name) for name in names}


def options_from(given: Mapping[str, Any], config: Path | None = None) -> Options:
    """Check settings by name. They override those in the file `config`."""
    checked = (_read(config) if config else {}) | _checked(given, Path())
    if not checked.get("inputs"):
        raise InputError("Name a recording or a folder, or give --config with the settings.toml of an earlier run.")
    return Options(**checked)


def settings_text(options: Options) -> str:
    """Write the options as TOML, with absolute paths, so that the file works from anywhere."""
    content: dict[str, Any] = {_FORMAT: _FORMAT_VERSION}
    for each in fields(options):
        value = getattr(options, each.name)
        if each.name == "measures":
            value = [item if isinstance(item, str) else _spelled(as_measure(item)) for item in value]
        if value is not None or each.default is not None:
            content[each.name] = _to_toml(value)
    return "# Repeat this run with: interdep run --config settings.toml --out DIR\n" + tomli_w.dumps(content)


def _to_toml(value: Any) -> Any:
    if isinstance(value, Seizure):
        value = value.onset, value.offset
    if isinstance(value, list | tuple):
        return [_to_toml(item) for item in value]
    return _NONE if value is None else os.path.abspath(value) if isinstance(value, Path) else plain(value)


def _from_toml(value: Any) -> Any:
    return [_from_toml(item) for item in value] if isinstance(value, list) else None if value == _NONE else value


def _spelled(measure: Measure) -> str:
    """Write a measure as `-m` takes it."""
    view, defaults = view_of(measure), plain(defaults_of(type(measure)))
    changed = {name: value for name, value in recorded(measure).items() if value != defaults.get(name)}
    if view and not view.filtered:
        del changed["band"]
    if label_of(measure) != measure.name + (view.suffix if view else ""):
        changed["label"] = label_of(measure)
    name = f"{measure.name}@{view.name}" if view else measure.name
    return ":".join(filter(None, [name, ",".join(f"{key}={value}" for key, value in changed.items())]))


def _read(config: Path) -> dict[str, Any]:
    try:
        content = tomllib.loads(config.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {config}: {error}. They must be TOML, in UTF-8.") from error
    version = content.pop(_FORMAT, _FORMAT_VERSION)
    if version != _FORMAT_VERSION:
        raise InputError(f"{config} has format {version!r}, and this interdep reads {_FORMAT_VERSION}. Upgrade it.")
    try:
        nullable = {name: _from_toml(content[name]) for name in ("band", "resample", "seizures") if name in content}
        if content.get("seizures") == _NONE:  # as for --seizure; None would let the files' own marks count
            nullable["seizures"] = []
        return _checked(content | nullable, config.parent)
    except InputError as error:
        raise InputError(f"In {config}: {error}") from None


def _checked(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Refuse unknown names and wrong types. Relative paths start from `folder`."""
    hints, checked = typing.get_type_hints(Options), {}
    for name, value in _with_zone_table(settings).items():
        if name not in hints:
            raise InputError(f"There is no setting {name!r}.{suggestion(name, hints)}")
        several = any(typing.get_origin(each) is list for each in (hints[name], *typing.get_args(hints[name])))
        try:
            if value is None and name in ("measures", "bands", "plugins", "onset_zone", "inputs"):
                continue
            if name in _PATHS and value is not None:
                paths = [folder / Path(item).expanduser() for item in _as_list(value)]
                (value,) = [paths] if several else paths
            elif name == "grid" and value is not None:
                value = [f"{grid}:{rows}x{columns}" for grid, (rows, columns) in stated_grids(value).items()]
            elif several and value is not None and name != "seizures":
                value = _as_list(value)
                if name != "measures":
                    value = [str(item) if type(item) is int else conform(item, str) for item in value]
            checked[name] = value if several else conform(value, hints[name])
        except (TypeError, ValueError):
            raise InputError(f"The setting {name} cannot be {value!r}. See interdep run --help.") from None
    return checked


def _with_zone_table(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Tell a table of onset zones from the names of contacts. Either replaces the other."""
    zone = settings.get("onset_zone") or []
    zone = zone if isinstance(zone, list | tuple) else [zone]
    if len(zone) == 1 and Path(str(zone[0])).suffix.lower() in (".csv", ".tsv", ".txt"):
        return {**settings, "onset_zone": [], "onset_zone_table": zone[0]}
    return {"onset_zone_table": None, **settings} if zone else dict(settings)


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        raise TypeError
    return list(value) if isinstance(value, typing.Iterable) and not isinstance(value, str) else [value]
