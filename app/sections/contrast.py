"""Each measure's mean level over time and between phases, and any common signal that could be behind it."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ...analytics.common_signal import COMMON, Common, by_phase, common_signals
from ...analytics.comparison.bands import band_table
from ...analytics.comparison.contrast import COLUMNS, contrast_verdict
from ...analytics.groups.clustering import too_few
from ...analytics.pooling import Pool
from ...framework.arrays import Span
from ..figures.drawing.canvas import COLUMN
from ..figures.overview import overview
from ..titles import opening
from ..wording import interval, joined, number, sentences, significant_digits
from ..writers.blocks import Block, Cell, Figures, Grid, Heading, Small, Text
from ..writers.pictures import Picture
from ..writers.section import Finding, Section, Table
from .recordings import reference_of
from .robustness import Robustness
from .subjects.patient import Patient
from .subjects.signals import Signals

_BANDS = ["measure", "of", "band", "low_hz", "high_hz", "phase", "mean"]
_MEASURES_PER_FIGURE = 6
#: Inches: the time course stands beside one or two maps, and below more.
_BESIDE_MAPS, _BELOW_MAPS = {1: (8.0, 1.8), 2: (5.5, 1.8)}, (11.0, 0.7)


def common_signal_text(found: list[Common], reference: str, remark: str = "") -> str:
    """Say where a common signal was found, and what to do."""
    bands = (f"{each.low:g}–{each.high:g} Hz" for each in by_phase(found))
    phases = ("" if each.phase == "all" else f"in the {each.phase} phase" for each in by_phase(found))
    where = joined(sentences("at", *place) for place in zip(bands, phases, strict=True))
    remedy = "average" if "own reference" in reference else "laplacian" if "average" in reference else ""
    return sentences(
        f"A signal is common to most channels under {reference}, {where}.",
        f"Their correlation there reaches {max(each.correlation for each in found):.2f}.",
        remark,
        "An active reference does that, and links every pair.",
        f"Try: --reference {remedy}" if remedy else "",
    )


def _band_of(pools: list[Pool]) -> Span | None:
    """Return the band that covers those of these measures, or None if one of them sees all frequencies."""
    bands = []
    for attrs in (each.tensors[0].array.attrs for each in pools):
        band = attrs.get("view_band") or attrs.get("parameters", {}).get("band")
        if np.shape(band) != (2,) or not all(isinstance(edge, int | float) for edge in band):
            return None
        bands.append(band)
    return min(low for low, _ in bands), max(high for _, high in bands)


class Contrast(Section):
    """The finding is the leading measure's largest step from one phase to the next."""

    name, title = "levels", "The measures over time, and between phases"
    tables = (
        Table(
            "contrast",
            "Each measure's mean in two phases, and the `difference` b − a with its 95 % interval.",
            COLUMNS,
            always=True,
        ),
        Table("bands", "The mean of each measure that ran in a band.", _BANDS),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.bands = patient, band_table(patient.pools, patient.levels)
        self.steps = list(itertools.pairwise(patient.phases))
        self.rows = {(row.measure, row.phase_a, row.phase_b): row for row in patient.contrast.itertuples()}
        own = _band_of([patient.lead])
        self.common = self._checked("common_signal", own)
        self.elsewhere = None
        if not self.common and (whole := _band_of(list(patient.pools.values()))) != own:
            self.elsewhere = self._checked("common_signal_of_other_measures", whole)

    def _checked(self, name: str, band: Span | None) -> list[Common] | None:
        found = self.patient.checked(name, lambda signals: self._common_signals(signals, band))
        return None if found is None else [Common(*each) for each in found]

    def _common_signals(self, signals: Signals, band: Span | None) -> list[Common]:
        patient, found = self.patient, []
        for index, each in enumerate(patient.recordings):
            recording = signals.recording(each.name)
            found += common_signals(
                recording, patient.spans[index] if patient.spans else {"all": [recording.span]}, band
            )
        return found

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"contrast": self.patient.contrast, "bands": self.bands}

    def warnings(self) -> list[str]:
        first = self.patient.recordings[0]
        reference = reference_of(first.channels, first.raw.attrs["preprocessing"])
        if self.elsewhere:
            seen = f"It lies outside the band of {self.patient.lead.name}, but other measures see it."
            return [common_signal_text(self.elsewhere, reference, seen)]
        return [common_signal_text(self.common, reference)] if self.common else []

    def findings(self) -> list[Finding]:
        lead, rows = self.patient.lead, self.patient.lead_contrast.dropna(subset="difference").itertuples()
        if not (rows := [row for row in rows if (row.phase_a, row.phase_b) in self.steps]):
            return []
        row = max(rows, key=lambda row: ((row.phase_a, row.phase_b) == ("preictal", "ictal"), abs(row.difference)))
        size = interval(abs(row.difference), *sorted(np.sign(row.difference) * np.array([row.low, row.high])))
        size += " dB" if lead.traits.is_power else ""
        text = (
            f"Mean {self.patient.titles[lead.name]} is {size} {'higher' if row.difference >= 0 else 'lower'} in the "
            f"{row.phase_b} phase than in the {row.phase_a} one."
        )
        shared = [each for each in by_phase(self.common or []) if each.phase in (row.phase_a, row.phase_b)]
        if shared:
            where = joined(f"{each.phase}, {each.low:g}–{each.high:g} Hz" for each in shared)
            text += f" A common signal, such as the reference, is in most channels ({where})."
        robustness = self.patient.section(Robustness)
        unchecked = "A common signal was not checked, since that needs the signals." if self.common is None else ""
        suspect = bool(shared) and not robustness.survives_other_references(row.phase_a, row.phase_b)
        windows = min(sum(len(each.rows) for each in lead.phases[phase]) for phase in (row.phase_a, row.phase_b))
        verdict = contrast_verdict(row.low, row.high, suspect, too_few(windows, lead.overlap))
        note = sentences(robustness.on_contrast(row.phase_a, row.phase_b), unchecked)
        topic = "Coupling" if lead.tensors[0].is_pair else "Overall mean"
        return [Finding(topic, text, verdict, note, robustness.verdict("contrast", (row.phase_a, row.phase_b)))]

    def terminal(self) -> list[Block]:
        if self.bands.empty:
            return []
        means = self.bands.pivot_table("mean", ["of", "phase"], "band", sort=False)
        rows = [[*key, *(number(value, ".3g") for value in row)] for key, row in means.iterrows()]
        return [Heading("Mean over all links, by band"), Grid(["", "", *means.columns], rows)]

    def first_screen(self) -> list[Block]:
        patient, lead = self.patient, self.patient.lead
        title, maps = f"{opening(patient.titles[lead.name])} over time", len(patient.phases) if patient.groups else 0
        sizes = {"time_course": _BESIDE_MAPS.get(maps, _BELOW_MAPS), "time_course_narrow": (COLUMN, 0.95)}
        pictures = [self._overview(name, title, [lead], size) for name, size in sizes.items()]
        over = "links" if lead.tensors[0].is_pair else "channels"
        return [
            Figures(pictures, f"The mean over all {over}{', beyond chance' if lead.beyond_chance else ''}.", "course")
        ]

    def details(self) -> list[Block]:
        patient = self.patient
        others = [pool for pool in patient.pools.values() if pool is not patient.lead]
        parts = [others[start : start + _MEASURES_PER_FIGURE] for start in range(0, len(others), _MEASURES_PER_FIGURE)]
        title = "The other measures over time"
        pictures = [self._overview(f"measures_{n}", title, part, (COLUMN, 0.58)) for n, part in enumerate(parts, 1)]
        beyond = ", beyond chance for links" if patient.lead.beyond_chance else ""
        caption = f"Each other measure's mean over links or channels{beyond}."
        blocks: list[Block] = [Figures(pictures, caption, "columns")] if pictures else []
        if self.steps:
            rows = [
                [opening(title), *(self._cell(name, *step) for step in self.steps)]
                for name, title in patient.titles.items()
            ]
            unit = f"{patient.lead.trial_word}s" if patient.lead.by_seizure else "windows"
            note = f"The later phase less the earlier, with a 95 % interval over {unit} that is not corrected."
            blocks += [Grid(["Measure", *(f"{a} to {b}" for a, b in self.steps)], rows), Text(note, note=True)]
        return [*blocks, *self.terminal()]

    def methods(self) -> list[str]:
        if self.common is None:
            return ["The signals were not checked for a common signal."]
        phases = joined(each.phase for each in by_phase(self.common))
        return [
            "In each phase and band we looked for a common signal, as an active reference gives: a correlation of at "
            f"least {COMMON:g} in three of four pairs of channels.",
            f"There was one ({phases})." if self.common else "There was none.",
        ]

    def for_cohort(self) -> Any:
        return self.patient.contrast, self.patient.phases, bool(self.common)

    def _cell(self, measure: str, first: str, second: str) -> Cell:
        row = self.rows[measure, first, second]
        ends = "no interval" if pd.isna(row.low) else f"{significant_digits(row.low)} to {significant_digits(row.high)}"
        return [significant_digits(row.difference), Small(ends)]

    def _overview(self, name: str, title: str, pools: list[Pool], size: tuple[float, float]) -> Picture:
        patient = self.patient
        return Picture.of(name, title, overview(pools, patient.levels, patient.spans, patient.names, size))
