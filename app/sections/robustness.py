"""The leading measure's findings again, under other references, windows and bands, and whatever `--vary` names."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analytics.common_signal import seen_band
from ...analytics.comparison.compare import groups_or_reason, levels_of
from ...analytics.comparison.contrast import effect_name, judged_contrast
from ...analytics.comparison.robustness import COLUMNS, KEPT, Outcome, judged, sample_spans, verdict_of
from ...analytics.groups.clustering import Found, counts_of
from ...analytics.pooling import Pool
from ...analytics.tensors import Tensor
from ...analytics.verdicts import ALIKE, Verdict
from ...framework.arrays import Span
from ...framework.errors import DataWarning, InputError
from ...framework.measures.measure import Measure, label_of, view_of
from ...framework.measures.registry import in_view
from ...framework.measures.views import view_named
from ...framework.parallel import is_worker
from ...framework.recordings.recording import only_during
from ...framework.runner import compute
from ..settings.checking import variations
from ..titles import opening
from ..wording import joined, number, p_value, sentences, significant_digits
from ..writers.blocks import Block, Cell, Grid, Heading, Text
from ..writers.section import Section, Table
from .network.graphs import GraphMeasures
from .subjects.patient import Patient
from .subjects.recorded import Recorded, with_channels
from .subjects.signals import Signals

#: Hz: where the lower band ends and the upper one begins, or at a slow rate.
_BETWEEN_BANDS, _AT_A_SLOW_RATE = 30.0, 13.0
_MOST_VALUES_IN_MEMORY = 2**25
_UNITS = {"window": " s", "band": " Hz", "step": " s"}


@dataclass(frozen=True)
class _Other:
    """One other value of a setting. `view` limits the measure to a band. `sampled` ones take a bounded sample."""

    setting: str
    text: str
    changes: dict[str, Any] = field(default_factory=dict)
    view: str = ""
    sampled: bool = True


class Robustness(Section):
    """Other sections ask it whether their findings hold."""

    name, title = "robustness", "Do the findings hold?"
    tables = (
        Table(
            "robustness",
            "Each finding under each other `value` of a `setting`. The `estimate` is an adjusted Rand index for the "
            "groups, a difference for a contrast or a graph measure, and a corrected p for a change. `holds` is empty "
            "where nothing was found or no test was possible.",
            COLUMNS,
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.lead = patient, patient.lead
        self.found = Outcome(patient.groups, patient.lead_contrast)
        self.wanted = "none" not in map(str.lower, patient.settings.vary) and bool(patient.groups or patient.phases[1:])
        asked = [
            _Other(name, text, {name: value}, sampled=False) for name, text, value in variations(patient.settings.vary)
        ]
        of_findings = [each for each in asked if each.setting in vars(patient.settings)]
        rest = [each for each in asked if each not in of_findings]
        densities = [each.changes["density"] for each in of_findings if each.setting == "density"]
        if self.wanted and not densities:
            densities = [each for each in (patient.settings.density / 2, patient.settings.density * 2) if each <= 1]
        of_findings = [each for each in of_findings if each.setting != "density"]
        saved = patient.checked("robustness", lambda signals: self._on_signals(signals, rest)) or {}
        self.checked, self.failures = bool(saved), saved.get("failures", [])
        rows = [*saved.get("rows", []), *(row for each in of_findings for row in self._rows(each, None))]
        rows += patient.section(GraphMeasures).robustness_rows(densities)
        self.rows = pd.DataFrame(rows, columns=COLUMNS).astype({"estimate": float, "holds": "boolean"})

    def verdict(self, finding: str, step: tuple[str, str] | None = None) -> Verdict | None:
        """Say whether the "groups", a "contrast" or a "change" hold, in all phases or in one step."""
        rows = self.rows[self.rows["finding"] == finding]
        return verdict_of(rows[rows["phase"] == effect_name(*step)[0]] if step else rows)

    def survives_other_references(self, a: str, b: str) -> bool:
        """Tell whether the contrast of two phases was checked under other references, and held under all."""
        rows = self.rows[(self.rows["finding"] == "contrast") & (self.rows["phase"] == effect_name(a, b)[0])]
        holds = rows.loc[rows["setting"] == "reference", "holds"].dropna()
        return bool(len(holds) and holds.all())

    def on_contrast(self, a: str, b: str) -> str:
        """Tell what the contrast b − a is under the settings where it does not hold."""
        name, sign = effect_name(a, b)
        rows = self.rows[(self.rows["finding"] == "contrast") & (self.rows["phase"] == name)].dropna(subset="holds")
        failing, bands = rows[~rows["holds"] & (rows["setting"] != "band")], rows[rows["setting"] == "band"]
        sizes = joined(f"{significant_digits(sign * row.estimate)} ({_named(row)})" for row in failing.itertuples())
        only = bands.loc[bands["holds"], "value"] if not bands["holds"].all() else []
        return sentences(
            f"Under other settings the difference is {sizes}." if sizes else "",
            *(f"It lies in the band {each} Hz." for each in only),
        )

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"robustness": self.rows}

    def warnings(self) -> list[str]:
        return self.failures

    def terminal(self) -> list[Block]:
        blocks: list[Block] = []
        if self.wanted and not self.checked:
            blocks.append(Text("Other references, windows and bands were not checked, since that needs the signals."))
        if (rows := self.rows[self.rows["setting"] != "density"])["holds"].notna().any():
            blocks += [Heading("Under other settings, the findings hold (yes), or not (no)"), _overview(rows)]
        return blocks

    def first_screen(self) -> list[Block]:
        return self.terminal()[-1:]

    def details(self) -> list[Block]:
        if self.rows.empty:
            return []
        note = (
            f"Groups hold if they agree with those reported at an adjusted Rand index of {ALIKE:g}. A contrast holds "
            f"if it keeps its sign and {KEPT:.0%} of its size, and a change if it is found again. A finding that "
            "shows in one band alone is a finding about that band."
        )
        grids = (_estimates(own) for _, own in self.rows.groupby(self.rows["setting"] == "density"))
        return [*grids, Text(note, note=True)]

    def methods(self) -> list[str]:
        if self.rows.empty:
            return []
        settings = joined(
            f"{name} ({', '.join(dict.fromkeys(own))})"
            for name, own in self.rows.groupby("setting", sort=False)["value"]
        )
        groups = f"Groups held at an adjusted Rand index of {ALIKE:g}." if self.patient.groups else ""
        return [
            f"We repeated the findings of {self.patient.titles[self.lead.name]} with other values of the {settings}.",
            "Unless asked for, those checks took a sample of the windows that was spread over each phase.",
            sentences(groups, f"A contrast held if it kept its sign and {KEPT:.0%} of its size."),
        ]

    def _on_signals(self, signals: Signals, asked: list[_Other]) -> dict[str, Any]:
        usual = (
            [each for each in self._usual(signals) if all(each.setting != one.setting for one in asked)]
            if self.wanted
            else []
        )

        def check(other: _Other) -> tuple[list[Any], str]:
            try:
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    return self._rows(other, signals), ""
            except InputError as error:
                return [], "" if other.sampled else f"--vary {other.setting}={other.text} could not be checked. {error}"

        if self.lead.name not in signals.measures:
            usual = asked = []
        found = [*self.patient.each_forked(check, usual), *map(check, asked)]
        return {"rows": [row for rows, _ in found for row in rows], "failures": [text for _, text in found if text]}

    def _usual(self, signals: Signals) -> Iterator[_Other]:
        patient, settings = self.patient, signals.settings
        references = ["none", "average", *(["laplacian"] if patient.distances else [])]
        if patient.distances and patient.electrodes["electrode"].nunique() > 1:
            references.append("shaft")
        for name in (
            references if not (patient.distances and patient.distances.sharing.sum() > len(patient.channels)) else ()
        ):
            if name != (settings.preprocessing.reference or "none"):
                yield _Other("reference", name, {"reference": None if name == "none" else name})
        window = settings.computing.window
        yield from (_Other("window", f"{each:g}", {"window": each}) for each in (window / 2, window * 2))
        if (measure := signals.measures.get(self.lead.name)) and not view_of(measure):
            low, high = seen_band(signals.recording(patient.recordings[0].name))
            middle = _BETWEEN_BANDS if high >= 1.5 * _BETWEEN_BANDS else _AT_A_SLOW_RATE
            for band in (f"{max(low, math.ceil(2 / window)):g}-{middle:g}", f"{max(low, middle):g}-{high:g}"):
                yield _Other("band", band, view=band)

    def _rows(self, other: _Other, signals: Signals | None) -> list[tuple[Any, ...]]:
        patient = self.patient
        with tempfile.TemporaryDirectory() as scratch:
            if signals is None:
                again = replace(patient, settings=replace(patient.settings, **other.changes))
                pool = again.pools[self.lead.name]
            else:
                again, pool = patient, self._computed(other, signals, Path(scratch))
            how = replace(again.grouping, resample=False, distances=None)
            if patient.groups and other.setting != "clusters":
                how = replace(how, count=counts_of(patient.groups))
            found = groups_or_reason(pool, how) if patient.groups else None
            contrast = judged_contrast(pool, levels_of(pool))
        outcome = Outcome(found.groups if isinstance(found, Found) else None, contrast)
        return [
            (
                self.lead.name,
                finding,
                phase,
                other.setting,
                other.text,
                None if np.isnan(estimate) else float(estimate),
                holds,
            )
            for finding, phase, estimate, holds in judged(self.found, outcome, patient.phases)
        ]

    def _computed(self, other: _Other, signals: Signals, scratch: Path) -> Pool:
        patient, settings = self.patient, signals.settings.changed(**other.changes)
        measure = signals.measures[self.lead.name]
        measure = in_view(measure, view_named(other.view)) if other.view else measure
        spans = sample_spans(self.lead) if other.sampled else dict.fromkeys(range(len(patient.recordings)))
        results = {}
        for index, own in spans.items():
            try:
                results[index] = self._result(
                    patient.recordings[index], signals, settings, measure, own, scratch / str(index)
                )
            except InputError:  # among several recordings, one may be too short for a longer window
                if not other.sampled or (index == list(spans)[-1] and not results):
                    raise
        recorded = [replace(patient.recordings[index], raw=result) for index, result in results.items()]
        division = (
            patient.division.of_recordings(list(results))
            if other.sampled
            else replace(patient, recordings=recorded).division
        )
        return Pool([Tensor(each.result[label_of(measure)]) for each in recorded], division)

    def _result(
        self,
        recorded: Recorded,
        signals: Signals,
        settings: Any,
        measure: Measure,
        spans: list[Span] | None,
        store: Path,
    ) -> xr.Dataset:
        recording, how = signals.recording(recorded.name, settings), settings.computing
        same = [name.lower() for name in recording.channels] == [name.lower() for name in recorded.channels]
        if spans is not None and not same:
            raise InputError("The reference does not keep the channels.")
        step = how.step if spans is None else None
        large = (
            spans is None
            and len(recording.channels) ** 2 * recording.duration / (step or how.window) > _MOST_VALUES_IN_MEMORY
        )
        result = compute(
            recording if spans is None else only_during(recording, spans),
            measure,
            window=how.window,
            step=step,
            seed=how.seed,
            chance=how.chance,
            workers=1 if is_worker() else self.patient.workers,
            store=store if large else None,
            progress=False if spans else None,
        )
        return with_channels(result, recorded.channels) if same else result


def _overview(table: pd.DataFrame) -> Grid:
    """Give each finding a row and each other value a column."""
    others = {key: _named(own.iloc[0]) for key, own in table.groupby(["setting", "value"], sort=False)}
    rows: list[list[Cell]] = []
    for finding, own in table.dropna(subset="holds").groupby("finding", sort=False):
        cells = {key: _holding(each) for key, each in own.groupby(["setting", "value"])}
        rows.append([opening(str(finding)), *(cells.get(key, "") for key in others)])
    return Grid(["Holds with", *others.values()], rows)


def _estimates(table: pd.DataFrame) -> Grid:
    columns = list(dict.fromkeys(zip(table["finding"], table["phase"], strict=True)))
    rows: list[list[Cell]] = []
    for _, own in table.groupby(["setting", "value"], sort=False):
        cells = {(row.finding, row.phase): _estimate(row) for row in own.itertuples()}
        rows.append([opening(_named(own.iloc[0])), *(cells.get(each, "") for each in columns)])
    return Grid(["Setting", *(f"{opening(finding)}, {phase}" for finding, phase in columns)], rows)


def _named(row: Any) -> str:
    if row.setting == "reference":
        return (
            "the recorded reference"
            if row.value == "none"
            else f"{row.value.replace('laplacian', 'Laplacian')} reference"
        )
    return f"{row.setting} {row.value}{_UNITS.get(row.setting, '')}"


def _holding(rows: pd.DataFrame) -> Verdict:
    if rows["holds"].all():
        return Verdict("firm", "yes")
    return Verdict("none" if (rows["setting"] == "band").all() else "weak", "in part" if rows["holds"].any() else "no")


def _estimate(row: Any) -> Cell:
    if pd.isna(row.estimate):
        return "not tested"
    written: dict[str, Any] = {"groups": number, "change": p_value}
    text = written.get(row.finding, significant_digits)(row.estimate)
    return text if pd.isna(row.holds) else [text, _holding(pd.DataFrame([row]))]
