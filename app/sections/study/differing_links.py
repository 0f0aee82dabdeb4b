"""Which of the leading measure's links differ, by the network-based statistic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....analytics.effects.components import COLUMNS, LINK_LEVEL, link_table
from ....analytics.effects.engine import share_channels
from ....analytics.effects.participants import Between
from ....analytics.effects.questions import Cube, of_patients, of_phases
from ....analytics.effects.samples import trial_samples
from ....analytics.phases import in_order
from ....analytics.tensors import mean_of_known
from ....analytics.verdicts import LEVEL, Verdict
from ....framework.arrays import Array
from ...figures.drawing.colors import category
from ...figures.drawing.labels import literal
from ...figures.maps.contacts import draw_contacts, map_panel
from ...figures.maps.layout import MapLayout
from ...figures.maps.overlays import LINK, SMALL_DOT, draw_arrows
from ...wording import counted, p_value, sentences
from ...writers.blocks import Block, Figures
from ...writers.methods import cite
from ...writers.pictures import Picture
from ...writers.section import Finding, Section, Table
from ...writers.tables import stacked
from ..subjects.cohort import Cohort
from ..subjects.patient import Patient
from .effects import CohortEffects
from .wording import when

_ZALESKY = "Zalesky, Fornito and Bullmore (2010), Network-based statistic, NeuroImage 53, 1197-1207"
_MOST_DRAWN, _MOST_PICTURES = 60, 6


class Means(NamedTuple):
    """One measure's mean matrix in each phase, of one seizure or one patient."""

    measure: str
    title: str
    directed: bool
    channels: list[str]
    matrices: dict[str, Array]


class DifferingLinks(Section):
    """It says nothing where the design could not reach the level."""

    name, title = "differing-links", "The links that differ"
    tables = (
        Table(
            "link_effects",
            f"The leading measure's links whose own p is at most {LINK_LEVEL}, in connected sets. Only a whole "
            "`component` of so many `links` is tested, by `p_component`.",
            COLUMNS,
        ),
    )

    def __init__(self, units: dict[str, Means], between: Sequence[Between], layout: MapLayout, seed: int) -> None:
        self.layout, self.tested, tables = layout, False, []
        if len(units) > 1:
            self.first, channels, rng = next(iter(units.values())), layout.channels, np.random.default_rng(seed)
            apart = ~np.eye(len(channels), dtype=bool)
            pairs = np.nonzero(apart if self.first.directed else np.triu(apart))
            cube = _cube(
                {name: each for name, each in units.items() if each.measure == self.first.measure}, channels, pairs
            )
            questions = [*of_patients(cube, between, rng), *of_phases(cube, rng)]
            tables = [link_table(each, pairs, channels) for each in questions if each.design.smallest_p <= LEVEL]
            tables, self.tested = [each.assign(measure=self.first.measure) for each in tables], bool(tables)
        self.table = stacked(tables, COLUMNS)
        found = self.table[self.table["p_component"] <= LEVEL]
        self.found = [own for _, own in found.groupby(["effect", "phase"], sort=False)]

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"link_effects": self.table}

    def findings(self) -> list[Finding]:
        if not self.found:
            none = Verdict("none", "No difference found")
            return [Finding("Links", "No connected set of links differs.", none, leading=False)] if self.tested else []
        row = self.found[0].iloc[0]
        way = "above" if row["estimate"] > 0 else "below"
        text = (
            f"By {self.first.title}, {sentences(row['effect'], when(row['phase']))} is {way} zero in a connected set "
            f"of {counted(row['links'], 'link')} ({p_value(row['p_component'])})."
        )
        return [
            Finding(
                "Links", text, Verdict("firm", "Differ"), "The test is of the set, not of any one link.", leading=False
            )
        ]

    def details(self) -> list[Block]:
        caption = (
            f"The links in significant sets, at most the {_MOST_DRAWN} clearest. Red is above zero, and blue below."
        )
        return [Figures([self._picture(own) for own in self.found[:_MOST_PICTURES]], caption)] if self.found else []

    def methods(self) -> list[str]:
        text = (
            f"Links were compared by the network-based statistic{cite(_ZALESKY)}, on connected sets of links with "
            f"p ≤ {LINK_LEVEL} and one sign."
        )
        return [text] if self.tested else []

    def _picture(self, rows: pd.DataFrame) -> Picture:
        layout, (effect, phase) = self.layout, rows.iloc[0][["effect", "phase"]]
        title, ax = sentences(effect, f"({phase})" if phase else ""), map_panel(None, layout)
        zoom = draw_contacts(ax, layout, ["white"] * len(layout.channels), literal(title, 40), dot=SMALL_DOT)
        rows = rows.iloc[np.argsort(-np.abs(rows["t"]))[:_MOST_DRAWN]]
        for own, color in ((rows[rows["t"] > 0], LINK), (rows[rows["t"] < 0], category(0))):
            ends = (pd.Index(layout.channels).get_indexer(own[end]) for end in ("source", "target"))
            draw_arrows(
                ax, layout, next(ends), next(ends), np.abs(own["t"].to_numpy()), self.first.directed, zoom, color
            )
        return Picture.of(
            f"links_{title.replace(' ', '')}", f"Links that differ: {title}", ax, f"Links by {self.first.title}"
        )


def _cube(units: dict[str, Means], channels: list[str], pairs: tuple[Array, ...]) -> Cube:
    phases = in_order(phase for each in units.values() for phase in each.matrices)
    values = np.full((len(phases), len(units), len(pairs[0])), np.nan)
    for unit, each in enumerate(units.values()):
        a, b = (pd.Index(each.channels).get_indexer(channels)[end] for end in pairs)
        for phase, matrix in each.matrices.items():
            values[phases.index(phase), unit] = np.where((a >= 0) & (b >= 0), matrix[a, b], np.nan)
    return Cube(phases, list(units), values)


class PatientLinks(DifferingLinks):
    """The seizure is the unit. In a cohort's run it only keeps the patient's means."""

    def __init__(self, patient: Patient) -> None:
        lead, trials = patient.lead, dict[str, Means]()
        about = lead.name, patient.titles[lead.name], lead.traits.directed, lead.channels
        for sample in trial_samples(lead) if lead.tensors[0].is_pair and (patient.in_cohort or lead.by_seizure) else ():
            trials.setdefault(str(sample.trial.number), Means(*about, {})).matrices[sample.phase] = sample.mean(lead)
        phases = {
            phase: [e.matrices[phase] for e in trials.values() if phase in e.matrices] for phase in patient.phases
        }
        self.means = (
            Means(*about, {p: mean_of_known(np.array(own), 0) for p, own in phases.items()}) if trials else None
        )
        super().__init__({} if patient.in_cohort else trials, [], patient.layout, patient.seed)

    def for_cohort(self) -> Means | None:
        return self.means


class CohortLinks(DifferingLinks):
    """The patient is the unit, where patients share their channels."""

    def __init__(self, cohort: Cohort) -> None:
        kept, effects = cohort.kept(PatientLinks), cohort.section(CohortEffects)
        shared = share_channels([frozenset(each.channels) for each in kept.values()])
        super().__init__(kept if shared else {}, effects.between, effects.layout, cohort.seed)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"link_effects": self.table.assign(patient=None)}
