"""A cohort's index page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..pipeline.cohort import PatientRow
from ..pipeline.folder import INDEX, replacing


def write_index(rows: Sequence[PatientRow], contrast: pd.DataFrame, skipped: Mapping[str, str], out: Path) -> Path:
    """Write ``index.html`` and return its path."""
    with replacing(out / INDEX) as file:
        file.write(pd.DataFrame([row.cells for row in rows]).to_html())
    return out / INDEX
