"""The effects: between phases within a patient, and between phases, sides and patients over a cohort."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....analytics.effects.designs import PERMUTATIONS
from ....analytics.effects.engine import COLUMNS, LaidOut, effect_table, effect_verdict, joined_patients, lay_out
from ....analytics.effects.participants import Between, between_patients
from ....analytics.verdicts import LEVEL
from ....framework.errors import InputError
from ...cautions import collecting_warnings
from ...figures.maps.layout import MapLayout
from ...titles import opening
from ...wording import counted, joined, p_value, sentences
from ...writers.blocks import Block, Cell, Figures, Fold, Grid, Heading, Small, Text
from ...writers.methods import cite
from ...writers.pictures import Picture, house_style
from ...writers.section import Finding, Section, Table
from ..subjects.cohort import Cohort
from ..subjects.patient import Patient
from .pictures import pictures_of
from .values import Values
from .wording import estimate_text, is_of_sides, place, quantity, sentence, when

_FREEDMAN = (
    "Freedman and Lane (1983), A nonstochastic interpretation of reported significance levels, J Bus Econ Stat 1"
)
_TABLE = Table(
    "effects",
    "Each value's `effect`, such as `closed - open` or a numeric column, with its 95 % interval over `n` of the "
    "`unit`. "
    "Effects between patients or sides name their `phase`. `p_corrected` allows for all rows of the same measure, "
    "metric and effect, and cannot be below `smallest_p`.",
    COLUMNS,
)
#: Of more measures than these, only the leading one is in the findings, since to pick the best is no test.
_MOST_MEASURES = 3
_LEVELS = ("region", "two regions", "all", "channel", "state")


class Kept(NamedTuple):
    """What a cohort needs of a patient."""

    values: LaidOut
    titles: dict[str, str]
    participant: dict[str, str]
    layout: MapLayout


class Effects(Section):
    """What a patient's and a cohort's effects have in common. The first of `titles` is the leading measure's."""

    name, title, tables = "effects", "Effects", (_TABLE,)
    is_main = False

    def __init__(
        self, values: LaidOut, between: Sequence[Between], titles: Mapping[str, str], layout: MapLayout, seed: int
    ) -> None:
        self.laid_out, self.between, self.titles, self.layout = values, between, titles, layout
        self.table = effect_table(values, between, seed)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"effects": self.table}

    @cached_property
    def headlines(self) -> list[Any]:
        """Each measure's clearest row of each kind: between patients, between the sides and between phases."""
        if self.table.empty:
            return []
        measures = list(self.titles)[: 1 if len(self.titles) > _MOST_MEASURES else None]
        rows = self.table[(self.table["metric"] == "mean") & self.table["measure"].isin(measures)]
        between, sided = (
            rows["effect"].isin([each.effect for each in self.between]),
            rows["effect"].map(is_of_sides).astype(bool),
        )
        of_phases = rows[rows["phase"] == ""]
        if (of_phases["effect"] == "ictal - preictal").any():
            of_phases = of_phases[of_phases["effect"] == "ictal - preictal"]
        sided = sided & ~between & (rows["phase"] != "")
        kinds = (
            rows[between],
            rows[sided & rows["effect"].str.startswith("ipsi")],
            of_phases,
            rows[sided & rows["effect"].str.startswith("left")],
        )
        found = [[clearest(own) for _, own in kind.groupby("measure", sort=False)] for kind in kinds]
        return [
            row
            for own in found
            for row in sorted(own, key=lambda row: row.p_corrected if row.p_corrected <= LEVEL else 1)
        ]

    def findings(self) -> list[Finding]:
        found = []
        for row in self.headlines:
            family = self.table.query("measure == @row.measure and metric == 'mean' and effect == @row.effect")
            others = family.query("p_corrected <= @LEVEL and level == 'region' and item != @row.item")
            others = others[(others["phase"] == row.phase) & (others["estimate"] * row.estimate > 0)]
            notes = [
                f"It is smaller, but also significant, in {joined(others['item'], 4)}."
                if len(others) and row.level == "region"
                else "",
                f"This design cannot reach a corrected p below {row.smallest_p:.2g}." if row.smallest_p > LEVEL else "",
            ]
            topic = "Sides" if is_of_sides(row.effect) and row.phase else "Patients" if row.phase else "Phases"
            leading = self.is_main and not (topic == "Sides" and row.effect.startswith("left"))
            found.append(
                Finding(topic, sentence(row, self.titles), effect_verdict(row), sentences(*notes), leading=leading)
            )
        return found

    @cached_property
    def pictures(self) -> list[list[Picture]]:
        """Those of each headline."""
        with house_style():
            shown = self.headlines if self.is_main else []
            return [
                pictures_of(row, self.table, self.laid_out, self.between, self.titles, self.layout) for row in shown
            ]

    def details(self) -> list[Block]:
        blocks: list[Block] = [self._figures(index) for index in range(len(self.first_screen()), len(self.pictures))]
        for index, (effect, rows) in enumerate(self.table.groupby("effect", sort=False)):
            grid = Grid(
                ["Measure", "Clearest", "Estimate (95 % interval)", "n", "", "Significant"], list(self._rows(rows))
            )
            blocks += [Fold(str(effect), [grid])] if index else [Heading(str(effect)), grid]
        note = (
            "Each line is one family of tests, and its p is corrected within that family, not for the number of lines."
        )
        return [*blocks, Text(note, note=True)] if blocks else []

    def methods(self) -> list[str]:
        if self.table.empty:
            return []
        unit = "a block of windows" if self.laid_out.unit == "windows" else f"the {self.laid_out.unit[:-1]}"
        found = [
            f"Effects took {unit} as the unit. Phases were compared by Student's paired t-test, or by Welch's test "
            "where they shared no unit."
        ]
        if (self.table["scale"] != "").any():
            found.append("Powers were tested in decibels.")
        if any(map(is_of_sides, self.table["effect"].unique())):
            found.append("The two sides were compared within each unit.")
        if self.between:
            effects, adjusted = joined(each.effect for each in self.between), list(self.between[0].covariates)
            covariates = (
                f", adjusting for {joined(adjusted)} by permuting residuals{cite(_FREEDMAN)}" if adjusted else ""
            )
            found.append(
                f"We tested {effects} by least squares, in each phase and on each change of phase{covariates}."
            )
        return [
            *found,
            "Within each measure, metric and effect, p was corrected by the largest statistic in each of up to "
            f"{PERMUTATIONS:,} permutations.",
        ]

    def _figures(self, index: int) -> Figures:
        row = self.headlines[index]
        each = "block of windows" if row.unit == "windows" else row.unit[:-1]
        caption = f"{opening(quantity(row, self.titles))}, {row.effect}. Each point is a {each}."
        return Figures(self.pictures[index], f"{caption} Filled points and rings mark a corrected p ≤ {LEVEL}.")

    def _rows(self, rows: pd.DataFrame) -> Iterator[list[Cell]]:
        rows = rows[rows["p"].notna() | (rows["estimate"] != 0)]
        rows = rows.sort_values("metric", key=lambda names: names != "mean", kind="stable")
        for _, own in rows.groupby(["measure", "metric"], sort=False):
            row, count = clearest(own), (own["p_corrected"] <= LEVEL).sum()
            test = [Small(f"corrected {p_value(row.p_corrected)}")] if pd.notna(row.p_corrected) else []
            where = sentences(place(row) or "overall", when(row.phase))
            verdict: Cell = [effect_verdict(row), *test]
            title = self.titles[row.measure]
            name: Cell = opening(title) if row.metric == "mean" else [opening(row.metric), Small(title)]
            yield [
                name,
                where,
                estimate_text(row),
                str(row.n),
                verdict,
                f"{count} of {len(own)}",
            ]


def clearest(rows: pd.DataFrame) -> Any:
    """Pick one row of a family: the largest significant one at the most telling level, or else the overall one."""
    if len(found := rows[rows["p_corrected"] <= LEVEL]):
        ranks = found["level"].map({level: rank for rank, level in enumerate(_LEVELS)}).fillna(len(_LEVELS))
        best = found[ranks == ranks.min()]
        return next(best.iloc[[np.abs(best["estimate"]).argmax()]].itertuples())
    overall = rows[rows["item"] == "all"] if (rows["item"] == "all").any() else rows
    return next(overall.iloc[[overall["p"].fillna(1).argmin()]].itertuples())


class PatientEffects(Effects):
    """In a cohort's run, a patient's own effects are in their report alone."""

    def __init__(self, patient: Patient) -> None:
        self.patient, self.is_main = patient, bool(patient.regions) and not patient.in_cohort
        titles = {patient.lead.name: ""} | patient.titles
        super().__init__(lay_out(patient.section(Values).table), [], titles, patient.layout, patient.seed)
        if patient.in_cohort and not patient.lead.by_seizure:
            self.table = self.table.iloc[:0]

    def frames(self) -> dict[str, pd.DataFrame]:
        return {} if self.patient.in_cohort else super().frames()

    def findings(self) -> list[Finding]:
        """The contrast has said what there is to say of the overall mean."""
        found = zip(self.headlines, super().findings(), strict=True) if self.patient.regions else ()
        return [each for row, each in found if row.item != "all" or row.phase]

    def methods(self) -> list[str]:
        regions = sorted(set(self.patient.regions.values()))
        summed = [f"Values were also averaged within and between regions ({joined(regions)})."] if regions else []
        return [*summed, *([] if self.patient.in_cohort else super().methods())]

    def for_cohort(self) -> Kept:
        return Kept(
            self.laid_out.averaged(), dict(self.titles), self.patient.recordings[0].facts.participant, self.layout
        )


class CohortEffects(Effects):
    """The patient is the unit."""

    is_main, folded = True, False

    def __init__(self, cohort: Cohort) -> None:
        kept: dict[str, Kept] = cohort.kept(PatientEffects)
        self.cautions, how = list[str](), cohort.settings
        participants = pd.DataFrame([each.participant for each in kept.values()], list(kept))
        try:
            with collecting_warnings(self.cautions):
                between = between_patients(participants, how.by, how.covariates)
        except InputError as error:  # patients have dropped out since the table was checked
            between, self.cautions = [], [str(error)]
        titles = {name: title for each in kept.values() for name, title in each.titles.items()}
        layout = max((each.layout for each in kept.values()), key=lambda each: len(each.channels))
        super().__init__(
            joined_patients({name: each.values for name, each in kept.items()}), between, titles, layout, cohort.seed
        )

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"effects": self.table.assign(patient=None)}

    def warnings(self) -> list[str]:
        return self.cautions

    def facts(self) -> list[str]:
        phases = self.laid_out.cube.phases
        return [f"{counted(len(phases), 'phase')}: {joined(phases)}"] if phases[1:] else []

    def first_screen(self) -> list[Block]:
        return [
            self._figures(index)
            for index, row in enumerate(self.headlines[:2])
            if not index or row.p_corrected <= LEVEL
        ]
