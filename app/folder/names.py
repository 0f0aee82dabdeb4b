"""Where each thing lies in a run's folder."""

from pathlib import Path

STORE, RUN, TRACES = "result.zarr", "run.json", "traces.npz"
RECORDINGS, PATIENTS, VARIANTS, FIGURES = "recordings", "patients", "variants", "figures"
SETTINGS, STUDY, CHECKS, RESULTS, LOG = "settings.toml", "study.json", "checks.json", "results.json", "run.log"
#: Where the settings go if `SETTINGS` is the user's own file.
SETTINGS_USED = "settings.used.toml"
REPORT, INDEX = "report.html", "index.html"
#: Where `report` puts the tables that match its pages, if it has to analyse a folder again.
REANALYSED = "reanalysed"
LOCK, CACHE = ".interdep-lock", ".interdep-cache"
#: Every page of ours has these words.
SIGNATURE = "Written by interdep"


def holds_several(out: Path) -> bool:
    """Tell whether a folder holds a run on several recordings."""
    return (out / STUDY).is_file()


def recording_home(name: str) -> Path:
    """Return where a recording's files lie within the folder. A recording without a name is alone in its run."""
    return Path(RECORDINGS, name) if name else Path()


def patient_home(patient: str, in_cohort: bool) -> Path:
    """Return where a patient's report lies within the folder."""
    return Path(PATIENTS, patient) if in_cohort else Path()
