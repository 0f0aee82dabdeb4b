"""How alike the seizures' sequences of patterns are."""

import pandas as pd

from ....analytics.states.pathways import COLUMNS, KINDS_APART, paths_of, pathway_table
from ....analytics.verdicts import Verdict
from ...figures.study.states import paths
from ...wording import joined, number
from ...writers.blocks import Block, Cell, Figures, Grid
from ...writers.methods import cite
from ...writers.pictures import Picture
from ...writers.section import Finding, Section, Table
from ..subjects.patient import Patient
from .states import NetworkStates

_SCHROEDER = (
    "Schroeder et al. (2020), Seizure pathways change on circadian and slower timescales, PNAS 117, 11048-11058"
)
_MOST_IN_A_TABLE = 12


class Pathways(Section):
    """With two seizures or more."""

    name, title = "pathways", "Seizure pathways"
    tables = (
        Table("pathways", "The `distance` of each two seizures' sequences, from 0 to 2, and their kinds.", COLUMNS),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, states = patient, patient.section(NetworkStates).states
        self.paths = paths_of(patient.lead, states.space) if states else {}
        self.table = pathway_table(self.paths).assign(measure=patient.lead.name)
        self.kinds = {
            n: kind for end in "ab" for n, kind in self.table[[f"seizure_{end}", f"kind_{end}"]].to_numpy().tolist()
        }

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"pathways": self.table}

    def findings(self) -> list[Finding]:
        if len(self.paths) < 4:
            return []
        members = [joined(n for n in self.paths if self.kinds[n] == kind) for kind in sorted(set(self.kinds.values()))]
        if members[1:]:
            text, verdict = (
                f"The seizures are of {len(members)} kinds: {'; '.join(members)}.",
                Verdict("weak", "Several kinds"),
            )
        else:
            text, verdict = "The seizures do not fall into kinds.", Verdict("none", "No kinds found")
        return [Finding("Pathways", text, verdict, leading=False)]

    def details(self) -> list[Block]:
        if self.table.empty:
            return []
        credit = f"By {self.patient.titles[self.patient.lead.name]}"
        picture = Picture.of("pathways", "Each seizure's path", paths(self.paths, self.kinds), credit)
        blocks: list[Block] = [
            Figures([picture], "Each path starts at its seizure's number, and ends at a dot.", "columns")
        ]
        if len(self.paths) <= _MOST_IN_A_TABLE:
            square = self.table.pivot_table("distance", "seizure_b", "seizure_a")
            rows: list[list[Cell]] = [[f"Seizure {n}", *map(number, row)] for n, row in square.iterrows()]
            blocks.append(Grid(["Distance from", *map(str, square.columns)], rows))
        return blocks

    def methods(self) -> list[str]:
        text = (
            f"Seizures were compared by dynamic time warping of their patterns{cite(_SCHROEDER)}, and were of several "
            f"kinds if average linkage had a step of {KINDS_APART:g} times."
        )
        return [text] if len(self.table) else []
