"""Each measure's contrast between phases, with the patient as the unit."""

import pandas as pd

from ....analytics.comparison.contrast import COLUMNS, cohort_table
from ....analytics.phases import PHASES
from ...titles import opening, titled
from ...wording import interval
from ...writers.blocks import Block, Cell, Grid, Heading, Text
from ...writers.section import Section, Table
from ..contrast import Contrast
from ..subjects.cohort import Cohort


class CohortContrasts(Section):
    """Each patient counts once, against himself or herself."""

    name, title = "contrasts", "Change in each measure's mean, over patients"
    tables = (Table("cohort", "The same contrasts with the patient as the unit.", [*COLUMNS, "patients"], always=True),)

    def __init__(self, cohort: Cohort) -> None:
        contrasts, phases = zip(*cohort.kept(Contrast).values(), strict=True)
        named = list(dict.fromkeys(phase for own in phases for phase in own))
        self.table = cohort_table(contrasts, sorted(named, key=lambda phase: [*PHASES, phase].index(phase)))

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"cohort": self.table}

    def details(self) -> list[Block]:
        blocks: list[Block] = []
        for (a, b), own in self.table.groupby(["phase_a", "phase_b"], sort=False):
            rows: list[list[Cell]] = [
                [opening(titled(row.measure)), interval(row.difference, row.low, row.high), str(row.patients)]
                for row in own.itertuples()
            ]
            blocks += [
                Heading(f"{opening(b)} less {a}"),
                Grid(["Measure", "Difference (95 % interval)", "Patients"], rows),
            ]
        return (
            [*blocks, Text("The intervals are not corrected for the number of measures.", note=True)] if blocks else []
        )
