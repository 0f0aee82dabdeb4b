"""Each measure's contrast between phases, with the patient as the unit."""

import pandas as pd

from ....analytics.comparison.contrast import COLUMNS, cohort_table
from ....analytics.phases import in_order
from ...wording import counted
from ...writers.section import Section, Table
from ..contrast import Contrast
from ..subjects.cohort import Cohort


class CohortContrasts(Section):
    """Each patient counts once. The index shows the effects, which have these among them."""

    name = "contrasts"
    tables = (Table("cohort", "The same contrasts with the patient as the unit.", [*COLUMNS, "patients"], always=True),)

    def __init__(self, cohort: Cohort) -> None:
        contrasts, phases, common = zip(*cohort.kept(Contrast).values(), strict=True)
        self.table = cohort_table(contrasts, in_order(phase for own in phases for phase in own))
        self.with_common_signal = sum(common)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"cohort": self.table}

    def methods(self) -> list[str]:
        count = self.with_common_signal
        return [f"A common signal was found in {counted(count, 'patient')}."] if count else []
