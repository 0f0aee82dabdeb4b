"""A cohort's index page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...analytics.phases import PHASES
from ..pipeline.cohort import PatientRow
from ..pipeline.folder import INDEX
from .page import write_page
from .plates import FIGURES, Plate


def write_index(rows: Sequence[PatientRow], contrast: pd.DataFrame, skipped: Mapping[str, str], out: Path) -> Path:
    """Write ``index.html`` and return its path."""
    patients: list[dict[str, Any]] = [
        {key: None if pd.isna(cell) else cell for key, cell in row.cells.items()} for row in rows
    ]
    for cells in patients:
        cells["verdicts"] = {phase: verdict for phase in PHASES if (verdict := cells[f"groups_{phase}"])}
        cells["plate"] = _map(out / cells["report"], sorted(cells["verdicts"], key=lambda phase: phase != "ictal"))
    steps = dict(iter(contrast.groupby(["phase_a", "phase_b"], sort=False)))
    return write_page(out / INDEX, heading=f"{len(rows)} patients", patients=patients, steps=steps, skipped=skipped)


def _map(report: Path, phases: list[str]) -> Plate | None:
    """Take the groups of the first of these phases from a patient's figures."""
    paths = [report.parent / FIGURES / f"groups_{phase}.svg" for phase in phases]
    if not paths or not paths[0].exists():
        return None
    return Plate(paths[0].stem, f"The groups on the electrodes: {phases[0]}", paths[0].read_text("utf-8"))
