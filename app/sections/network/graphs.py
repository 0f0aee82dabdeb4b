"""The leading measure's graph measures, in each phase and over time."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....analytics.comparison.robustness import keeps, step_differences
from ....analytics.effects.engine import effect_verdict
from ....analytics.effects.values import Value, by_channel
from ....analytics.network.graphs import Thinning
from ....analytics.network.metrics import OF_REWIRED, OF_THE_WHOLE
from ....analytics.network.table import Metric, measured, measured_samples, sample_strengths, usual_metrics
from ....analytics.tensors import mean_of_known
from ....analytics.verdicts import LEVEL
from ....framework.arrays import Array
from ...figures.drawing.canvas import COLUMN
from ...figures.overview import lines_over_time
from ...titles import opening
from ...wording import joined, number
from ...writers.blocks import Block, Cell, Figures, Grid, Small, Text
from ...writers.methods import cite
from ...writers.pictures import Picture
from ...writers.section import Finding, Section
from ..study.effects import PatientEffects
from ..study.wording import sentence
from ..subjects.patient import Patient

_RUBINOV = "Rubinov and Sporns (2010), Complex network measures of brain connectivity, NeuroImage 52, 1059-1069"
#: The figure over time draws at most so many windows, and fewer if they would hold more values than that.
_MOST_WINDOWS, _MOST_VALUES = 400, 2**21
_MOST_REWIRED = 6


class GraphMeasures(Section):
    """Its numbers are tested with all other values."""

    name, title = "network", "Graph measures"

    def __init__(self, patient: Patient) -> None:
        self.patient, self.lead = patient, patient.lead
        self.how = Thinning(patient.settings.density, patient.settings.threshold)
        self.applies = self.lead.tensors[0].is_pair and len(self.lead.channels) > 2
        self.whole = OF_THE_WHOLE[0 if self.how.threshold is not None else 1 :]

    def values(self) -> pd.DataFrame | None:
        return self.table if self.applies else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """All metrics of all samples."""
        return self._values(self.how, usual_metrics(self.lead.traits.directed))

    def at_density(self, density: float) -> pd.DataFrame:
        """Return the metrics of the whole graph at another density."""
        return self._values(Thinning(density), {name: name for name in self.whole})

    def _values(self, how: Thinning, metrics: dict[str, Metric]) -> pd.DataFrame:
        patient, samples = self.patient, self.patient.samples(self.lead.name)

        def entries(found: dict[str, Array]) -> Iterator[Value]:
            for name, own in found.items():
                if own.ndim == 1:
                    yield Value(name, "all", "all", float(mean_of_known(own, 0)))
                else:
                    yield from by_channel(name, mean_of_known(own, 0), self.lead.channels, patient.regions)

        rows: list[Any] = []
        for own in ([e for e in samples if e.block is None], [e for e in samples if e.block is not None]):
            found = measured_samples(self.lead, own, how, metrics) if own else []
            rows += zip(own, map(entries, found), strict=True)
        return patient.value_table(self.lead.name, rows)

    def findings(self) -> list[Finding]:
        """Under a threshold, give the difference in density. Otherwise give one that passes among all those tested."""
        effects, by_threshold = self.patient.section(PatientEffects).table, self.how.threshold is not None
        rows = effects[effects["metric"].isin(["density"] if by_threshold else self.whole) & (effects["phase"] == "")]
        if (at_onset := rows["effect"] == "ictal - preictal").any():
            rows = rows[at_onset]
        if not by_threshold or len(rows) > 1:
            rows = rows[rows["p_corrected"] * len(rows) <= LEVEL]
        return [
            Finding("Graph", sentence(row, self.patient.titles), effect_verdict(row), leading=by_threshold)
            for row in rows.sort_values("p_corrected").head(1).itertuples()
        ]

    def details(self) -> list[Block]:
        if not self.applies:
            return []
        patient, own = self.patient, self.table[self.table["block"].isna() & (self.table["item"] == "all")]
        means, rows = (
            own.pivot_table("value", "metric", "phase", dropna=False).reindex(self.whole, columns=patient.phases),
            [],
        )
        for metric, row in means.iterrows():
            rewired = self._rewired.get(f"{metric}_rewired")
            cells: list[Cell] = [opening(str(metric))]
            for place, value in enumerate(row):
                cells.append(
                    [
                        number(value, ".3f"),
                        *([] if rewired is None else [Small(f"rewired {number(rewired[place], '.3f')}")]),
                    ]
                )
            rows.append(cells)
        note = f"{self._kept()} A rewired graph has the same degrees, and random links. Effects has the tests."
        return [Text(note, note=True), Grid(["", *map(opening, patient.phases)], rows), self._over_time()]

    def methods(self) -> list[str]:
        if not self.applies:
            return []
        metrics = joined(usual_metrics(self.lead.traits.directed))
        equal = ["Where phases differed in length, each mean was over the same number of windows."]
        return [
            self._kept(),
            *(equal if self.how.threshold is None and self.patient.phases[1:] else []),
            f"We took its {metrics}{cite(_RUBINOV)}, as NetworkX defines them, with modules from greedy merging.",
        ]

    def _kept(self) -> str:
        title = self.patient.titles[self.lead.name]
        if self.how.threshold is not None:
            return f"The graph of each window kept the links with {title} above {self.how.threshold:g}."
        return f"The graph of each phase kept the strongest {100 * self.how.density:g} % of the links by {title}."

    @cached_property
    def _rewired(self) -> dict[str, Array]:
        """Rewire a graph of each of a phase's first few samples, and average them."""
        samples, means = [each for each in self.patient.samples(self.lead.name) if each.block is None], []
        for phase in self.patient.phases:
            own = [each for each in samples if each.phase == phase][:_MOST_REWIRED]
            strengths = sample_strengths(self.lead, own, self.how.threshold is not None)
            found = self._measured(np.array([each[0] for each in strengths]), OF_REWIRED)
            means.append({name: mean_of_known(values, 0) for name, values in found.items()})
        return {name: np.array([each[name] for each in means]) for name in OF_REWIRED}

    def _over_time(self) -> Figures:
        patient, tensors = self.patient, self.lead.tensors
        most = np.clip(_MOST_VALUES // len(self.lead.channels) ** 2, 30, _MOST_WINDOWS)
        stride = -(-sum(len(each.times) for each in tensors) // most)
        courses: dict[str, list[Array]] = {name: [] for name in self.whole}
        for tensor in tensors:
            blocks = tensor.blocks(np.arange(0, len(tensor.times), stride))
            found = self._measured(np.concatenate([tensor.traits.strength(each) for each in blocks]), self.whole)
            for name, own in courses.items():
                own.append(np.repeat(found[name], stride)[: len(tensor.times)])
        drawn = lines_over_time(
            tensors, {opening(n): own for n, own in courses.items()}, patient.spans, patient.names, (COLUMN, 0.58)
        )
        which = "each window" if stride == 1 else f"one window in {stride}"
        picture = Picture.of(
            "graph_measures", "Graph measures over time", drawn, f"By {patient.titles[self.lead.name]}"
        )
        return Figures([picture], f"The graph of {which}.", "columns")

    def _measured(self, strengths: Array, names: tuple[str, ...]) -> dict[str, Array]:
        return measured(strengths, self.lead.tensors[0], self.lead.traits.directed, self.how, {n: n for n in names})

    def robustness_rows(self, densities: list[float]) -> list[tuple[Any, ...]]:
        """Tell whether each metric's difference between phases holds at other densities, if it is clear at this one."""
        if not self.applies or self.how.threshold is not None or not self.patient.phases[1:] or not densities:
            return []
        own = step_differences(self.table[self.table["metric"].isin(self.whole)])
        rows = []
        for density in densities:
            other = step_differences(self.at_density(density))
            for key, (estimate, clear) in own.items():
                again = other.get(key, (np.nan,))[0]
                rows.append(
                    (self.lead.name, *key, "density", f"{density:g}", again, keeps(estimate, again) if clear else None)
                )
        return rows
