"""Where each thing lies in a run's folder."""

from pathlib import Path

STORE, RUN, TRACES = "result.zarr", "run.json", "traces.npz"
RECORDINGS, PATIENTS = "recordings", "patients"
SETTINGS, STUDY, CHECKS, LOG = "settings.toml", "study.json", "checks.json", "run.log"
#: Where the settings go if `SETTINGS` is the user's own file.
SETTINGS_USED = "settings.used.toml"
REPORT, INDEX = "report.html", "index.html"
LOCK = ".interdep-lock"


def holds_several(out: Path) -> bool:
    """Tell whether a folder holds a run on several recordings."""
    return (out / STUDY).is_file()
