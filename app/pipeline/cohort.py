"""A cohort: a few figures for each patient, and each measure's contrast with the patient as the unit."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analytics.comparison.contrast import COLUMNS, between_units
from ...analytics.phases import PHASES
from .analysis import Analysis

_TOP_CHANNELS = 3


@dataclass(frozen=True, eq=False)
class PatientRow:
    """What is kept of a patient once the report is written: a row of `patients.csv`, and the patient's contrasts."""

    cells: dict[str, Any]
    contrast: pd.DataFrame


def patient_row(analysis: Analysis, report: Path) -> PatientRow:
    """Sum up a patient by the leading measure. `report` is the way to the patient's page."""
    groups, repeat = analysis.groups, analysis.repeats.get(str(analysis.lead))
    verdicts = {phase: groups.verdict(phase) for phase in groups.labels} if groups else {}
    ictal = repeat.means.query("phase_a == phase_b == 'ictal'") if repeat else pd.DataFrame()
    onset = groups.change.query("phase_a == 'preictal' and phase_b == 'ictal'") if groups else pd.DataFrame()
    top = analysis.onset.table["score"].dropna().index[:_TOP_CHANNELS] if analysis.onset else []
    cells = {
        "patient": analysis.patient,
        "recordings": len(analysis.recordings),
        "seizures": len(analysis.seizures),
        "channels": len(analysis.electrodes),
        "measure": analysis.lead,
        **{f"groups_{phase}": verdicts.get(phase) for phase in PHASES},
        "repeat_ictal": _only(ictal, "adjusted_rand"),
        "repeat_chance": _only(ictal, "chance"),
        "moved_at_onset": _only(onset, "moved"),
        "p_change": _only(onset, "p_holm"),
        "unit": groups.unit if groups else None,
        "top_channels": " ".join(top),
        "onsets_unlike_shams": analysis.onset.differing if analysis.onset else 0,
        "report": report.as_posix(),
    }
    return PatientRow(cells, analysis.comparison.contrast)


def cohort_table(rows: Sequence[PatientRow]) -> pd.DataFrame:
    """Contrast each two phases over the patients who have both, each against himself or herself."""
    known = [each.contrast.dropna(subset="difference") for each in rows]
    found = []
    for measure in dict.fromkeys(itertools.chain(*(each["measure"] for each in known))):
        for a, b in itertools.combinations(PHASES, 2):
            own = [each[(each[COLUMNS[:3]] == [measure, a, b]).all(axis=1)] for each in known]
            if own := [each for each in own if len(each)]:
                means = pd.concat(own, ignore_index=True)
                found.append((measure, a, b, *between_units(means["mean_a"], means["mean_b"]), len(means)))
    return pd.DataFrame(found, columns=[*COLUMNS, "patients"])


def _only(table: pd.DataFrame, column: str) -> Any:
    return table[column].iloc[0] if len(table) else np.nan
