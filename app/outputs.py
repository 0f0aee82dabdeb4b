"""The files of a run's folder, beside the store and the report."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..framework.errors import InputError, listing
from .analysis import Analysis, Settings

STORE = "result.zarr"
_SETTINGS = "run.json"
_SETTINGS_VERSION = 1
FILES = (STORE, "clusters.csv", "focus.csv", "comparison.csv", "report.html")


def check_folder(out: Path, overwrite: bool) -> None:
    """Refuse a folder in which a run would replace somebody else's files."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a folder.")
    taken = [name for name in (*FILES, _SETTINGS, "traces.npz") if (out / name).exists()]
    if taken and STORE not in taken and not (overwrite and _is_ours(out)):
        remedy = "Choose another folder, or add --overwrite." if _is_ours(out) else "Choose another folder."
        raise InputError(
            f"{out} holds {listing(taken)} but no result of interdep, and a run would replace that. {remedy}"
        )


def write_tables(analysis: Analysis, out: Path) -> None:
    """Write the groups, the ranking and the agreement between measures."""
    comparison = analysis.comparison
    rows = [
        (measure, phase, channel, groups.labels.at[channel, phase], groups.stability.at[channel, phase])
        for measure, groups in comparison.clusterings.items()
        for phase in groups.labels.columns
        for channel in groups.labels.index
    ]
    clusters = pd.DataFrame(rows, columns=["measure", "phase", "channel", "cluster", "stability"])
    _write_csv(clusters.astype({"cluster": "Int64"}), out / "clusters.csv")

    keys = ["measure_a", "measure_b"]
    by_phase = comparison.groups.pivot(index=keys, columns="phase", values="adjusted_rand")
    by_phase = by_phase[list(dict.fromkeys(comparison.groups["phase"]))].add_prefix("adjusted_rand_").reset_index()
    agreement = comparison.agreement.merge(comparison.direction, "left", keys).merge(by_phase, "left", keys)
    _write_csv(agreement, out / "comparison.csv")

    if analysis.ranking is None:
        (out / "focus.csv").unlink(missing_ok=True)  # an earlier run's, with other seizures
    else:
        _write_csv(analysis.ranking.reset_index(), out / "focus.csv")


def save_settings(settings: Settings, out: Path) -> None:
    """Keep what `report` needs beyond the store."""
    content = {"interdep_run": _SETTINGS_VERSION} | asdict(settings)
    _replace(out / _SETTINGS, json.dumps(content, indent=1) + "\n")


def load_settings(out: Path) -> Settings:
    """Read the settings of a run. A store that came from Python has the defaults."""
    path = out / _SETTINGS
    if not path.exists():
        return Settings()
    try:
        content = json.loads(path.read_bytes())
        if (version := content.pop("interdep_run")) <= _SETTINGS_VERSION:
            return Settings(**content)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is damaged. Repeat the run, or remove the file to use the defaults.") from error
    raise InputError(f"{path} has format {version}, and this interdep reads up to {_SETTINGS_VERSION}. Upgrade it.")


def _is_ours(out: Path) -> bool:
    return (out / _SETTINGS).is_file() and b'"interdep_run"' in (out / _SETTINGS).read_bytes()


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    _replace(
        path, table.map(_as_text, na_action="ignore").astype(table.dtypes).to_csv(index=False, lineterminator="\n")
    )


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _replace(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8", newline="")
    partial.replace(path)
