"""Which figures a report has. Each is one column wide, so that its labels can be read on a phone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...analytics.links.flow import activity
from ...analytics.phases import seizures_of
from ...analytics.pooling import Epoch, Pool
from ...analytics.tensors import Tensor, tensors_of
from ...framework.arrays import Array, Span
from ...framework.results.result import VARIANCE
from ..figures import concordance, courses, driving
from ..figures.drawing.canvas import COLUMN, Canvas, figure_of, framed
from ..figures.drawing.envelopes import amplitude
from ..figures.drawing.labels import margin
from ..figures.maps import overlays
from ..figures.maps.activity import TITLES, limits_of
from ..figures.maps.contacts import map_panel, zone_of
from ..figures.maps.layout import MapLayout
from ..figures.onset import heat_maps
from ..figures.overview import overview
from ..pipeline.analysis import Analysis
from ..pipeline.onset import Interictal, Onset
from ..titles import opening, title_of, titled
from ..wording import lasting, span_text
from .plates import Plate, house_style
from .traces import load_traces

#: Only so many seizures get maps of their own.
_MOST_SEIZURES, _MOST_HEAT_MAPS = 6, 4
#: Seconds: Graef's links are those of a seizure's start, and Arnhold's maps those of ten quiet minutes.
_GRAEF, _ARNHOLD = 4.0, 600.0
_TOP_SHARE = 0.01
#: A figure of one seizure spans at most this many windows, or fewer if they would hold more values than that.
_MOST_WINDOWS, _MOST_VALUES = 600, 2**23
_MEASURES_PER_FIGURE = 6
#: Inches: the time course stands beside one or two maps, and below more.
_BESIDE_MAPS, _BELOW_MAPS = {1: (7.5, 2.2), 2: (4.5, 2.2)}, (11.0, 0.9)


@dataclass
class Series:
    """Figures that stand side by side, the `measure` that they show, and what else their caption needs."""

    plates: list[Plate] = field(default_factory=list)
    measure: str = ""
    note: str = ""


class Gallery:
    """Draws a patient's figures. `names` are those of the recordings."""

    def __init__(self, analysis: Analysis, layout: MapLayout, names: Sequence[str]) -> None:
        self.analysis, self.layout, self.names = analysis, layout, names
        self.lead = analysis.shown
        self.zone = zone_of(analysis.onset_zone, layout)
        #: The recording of the first seizure, or else the first, which stands for all in figures of one recording.
        self.index = next((trial.recording for trial in analysis.seizures), 0)
        self.phases = analysis.spans[self.index] if analysis.spans else None

    def draw(self) -> dict[str, Series]:
        """Return every series by name. One that this result does not allow is empty."""
        parts = [
            self.groups,
            self.course,
            self.seizures,
            self.onset,
            self.heat,
            self.links,
            self.interictal,
            self.signals,
            self.levels,
        ]
        parts += [self.pair, self.drivers, self.activity, self.agreement]
        with house_style():
            return {part.__name__: part() for part in parts}

    def groups(self) -> Series:
        series, groups = Series(), self.analysis.groups
        for phase in groups.labels if groups else ():
            assert groups is not None
            overlays.draw_groups(ax := map_panel(None, self.layout), self.layout, groups, phase, self.zone)
            series.plates.append(Plate.of(f"groups_{phase}", f"The groups on the electrodes: {phase}", figure_of(ax)))
        return series

    def course(self) -> Series:
        """The leading measure over time, for a page and for a phone."""
        title = f"{opening(title_of(self.lead.tensors[0]))} over time"
        maps = len(self.analysis.groups.labels.columns) if self.analysis.groups else 0
        sizes = {"time_course": _BESIDE_MAPS.get(maps, _BELOW_MAPS), "time_course_narrow": (COLUMN, 0.95)}
        return Series([self._overview(name, title, [self.lead], size) for name, size in sizes.items()])

    def levels(self) -> Series:
        others = [pool for pool in self.analysis.pools.values() if pool is not self.lead]
        parts = [others[start : start + _MEASURES_PER_FIGURE] for start in range(0, len(others), _MEASURES_PER_FIGURE)]
        title = "The other measures over time"
        return Series([self._overview(f"measures_{n}", title, part, (COLUMN, 0.58)) for n, part in enumerate(parts, 1)])

    def seizures(self) -> Series:
        """Each seizure's own ictal groups."""
        repeat, series = self.analysis.repeats.get(self.lead.name), Series()
        own = [(number, each) for number, each in (repeat.own if repeat else {}).items() if "ictal" in each.labels]
        for number, groups in own[:_MOST_SEIZURES]:
            ax, title = map_panel(None, self.layout), f"Seizure {number}"
            overlays.draw_groups(ax, self.layout, groups, "ictal", self.zone, title)
            series.plates.append(Plate.of(f"groups_seizure_{number}", f"{title}: its own groups", figure_of(ax)))
        return series

    def onset(self) -> Series:
        return self._scores(self.analysis.onset, "onset_score", "Score at onset")

    def interictal(self) -> Series:
        return self._scores(self.analysis.interictal, "interictal_score", "Interictal markers")

    def heat(self) -> Series:
        """The evidence by channel and time, for the first few seizures."""
        series = Series()
        for seizure in self.analysis.onset.seizures[:_MOST_HEAT_MAPS] if self.analysis.onset else ():
            drawn, number = heat_maps(seizure, onset_zone=self.analysis.onset_zone), seizure.trial.number
            series.plates.append(Plate.of(f"onset_seizure_{number}", f"Seizure {number}", drawn))
        return series

    def links(self) -> Series:
        """Graef's figure, for each seizure."""
        if (pool := self._preferred("eipr", symmetric=True)) is None:
            return Series()
        series = Series([], title_of(pool.tensors[0]), "directed" * pool.traits.directed)
        for epoch in pool.phases.get("ictal", [])[:_MOST_SEIZURES]:
            rows, number = _first(epoch, _GRAEF), epoch.trial.number
            ax, title = map_panel(None, self.layout), f"Seizure {number}, {span_text(*_span(epoch.tensor, rows))}"
            overlays.draw_links(ax, self.layout, epoch.tensor, rows, overlays.LINKS, title, self.zone)
            series.plates.append(Plate.of(f"links_seizure_{number}", f"{title}: strongest links", figure_of(ax)))
        return series

    def signals(self) -> Series:
        recorded, onset = self.analysis.recordings[self.index], self.analysis.onset
        traces = load_traces(recorded.raw, recorded.folder) if recorded.folder else {}
        span, series = seizures_of(recorded.raw)[1], Series()
        if "whole" not in traces and VARIANCE in recorded.raw.coords:
            variance = Tensor(recorded.raw[VARIANCE])
            traces, series.note = {"whole": amplitude(variance, variance.rows())} | traces, "amplitude"
        best = [name for name in onset.table.index[:5] if name in recorded.channels] if onset else []
        shown = courses.traced(recorded.channels, best)
        for name, each in traces.items():
            if name == "whole" or np.ptp(each.times) < 0.4 * np.ptp(span):
                figure = framed(COLUMN, 0.75 + 0.125 * max(6, len(shown)), margin(shown) + 0.26, 0.38, 0.15)
                during = span if name == "whole" else (each.times[0], each.times[-1])
                drawn = courses.draw_timeline(
                    {}, {}, each.coarser(courses.MOST_DRAWN), during, self.phases, shown, figure
                )
                series.plates.append(Plate.of(f"signals_{name}", f"The signals: {name}", drawn))
        return series

    def pair(self) -> Series:
        """Paluš's figure, for the pair whose two CTIRs differ most in the first seizure."""
        raw = self.analysis.recordings[self.index].raw
        if (rates := driving.information_rates(tensors_of(raw))) is None:
            return Series()
        pool = self.analysis.pools[rates[1].name]
        tensor, ictal = (
            pool.tensors[self.index],
            [e for e in pool.phases.get("ictal", ()) if e.tensor is pool.tensors[self.index]],
        )
        rows = ictal[0].rows if ictal else self._near_onset(tensor)
        mean = tensor.mean(rows[: _affordable(tensor)])
        if np.isnan(net := mean - mean.T).all():
            return Series()
        a, b = (tensor.channels[index] for index in np.unravel_index(np.nanargmax(net), net.shape))
        during = _span(tensor, self._near_onset(tensor))
        figure = driving.pair_course(raw, a, b, phases=self.phases, during=during, figure=_course_frame())
        return Series([Plate.of("pair_course", f"{a} and {b} over time", figure)], note="in the seizure" * bool(ictal))

    def drivers(self) -> Series:
        """Hegde's figure, around the first seizure."""
        if (pool := self._preferred("som_si", "n")) is None:
            return Series()
        tensor = pool.tensors[self.index]
        rows = self._near_onset(tensor)
        smooth, ax = int(np.clip(len(rows) // 20 * 2 + 1, 1, 9)), _course_frame().add_subplot()
        figure = driving.driving_ability(
            tensor.array, smooth=smooth, phases=self.phases, during=_span(tensor, rows), ax=ax
        )
        note = f"smoothed over {smooth} windows" * (smooth > 1)
        return Series([Plate.of("driving_ability", "Driving ability over time", figure)], title_of(tensor), note)

    def activity(self) -> Series:
        """Arnhold's maps, from the longest interictal stretch, or for want of one from the longest preictal one."""
        pool = self._preferred("h", "s")
        quiet = [each for phase in ("interictal", "all", "preictal") if pool and (each := pool.phases.get(phase))]
        if pool is None or not quiet:
            return Series()
        epoch = max(quiet[0], key=lambda each: len(each.rows))
        tensor, rows = epoch.tensor, _first(epoch, _ARNHOLD)[: _affordable(epoch.tensor)]
        spans = [_span(tensor, kept) for run in epoch.runs if len(kept := np.intersect1d(run, rows))]
        sums = activity(tensor.array, _TOP_SHARE, during=spans)
        where = "the recording" if epoch.phase == "all" else f"the {epoch.phase} phase"
        where += ", for want of an interictal one" * (epoch.phase == "preictal")
        series = Series([], title_of(tensor), f"{lasting(sum(b - a for a, b in spans))} of {where}")
        for column, title in TITLES.items():
            ax = map_panel(None, self.layout)
            overlays.draw_values(ax, self.layout, sums[column], title, self.zone, limits_of(sums))
            series.plates.append(Plate.of(column, title, figure_of(ax)))
        return series

    def agreement(self) -> Series:
        series = Series()
        for panel in concordance.agreement_panels(self.analysis.comparison):
            edge = min(margin(map(titled, panel.names)) * 0.8 + 0.15, 1.6)
            side = min(COLUMN - edge - 0.1, 0.3 * max(2, len(panel.names) - 1))
            ax = framed(COLUMN, side + edge + 0.45, edge, edge, 0.1, 0.45).add_subplot()
            concordance.draw_agreement(ax, panel, len(panel.names))
            series.plates.append(Plate.of(f"agreement_{panel.values.name}", panel.title, figure_of(ax)))
        return series

    def _scores(self, ranking: Onset | Interictal | None, name: str, title: str) -> Series:
        if ranking is None:
            return Series()
        ax = map_panel(None, self.layout)
        overlays.draw_values(ax, self.layout, ranking.table["score"], title, self.zone, (0, 1))
        return Series([Plate.of(name, title, figure_of(ax))])

    def _overview(self, name: str, title: str, pools: list[Pool], size: tuple[float, float]) -> Plate:
        analysis = self.analysis
        return Plate.of(name, title, overview(pools, analysis.comparison.levels, analysis.spans, self.names, size))

    def _preferred(self, *measures: str, symmetric: bool = False) -> Pool | None:
        """Return a paper's own measure, or else the first directed one, or if `symmetric` will do, any pair measure."""
        return next(self._candidates(measures, symmetric), None)

    def _candidates(self, measures: Sequence[str], symmetric: bool) -> Iterator[Pool]:
        paired = [pool for pool in self.analysis.pools.values() if pool.tensors[0].is_pair]
        yield from (pool for measure in measures for pool in paired if pool.traits.measure == measure)
        yield from (
            p for p in paired if p.traits.directed and p.traits.affinity != "inverse" and not p.traits.cluster_with
        )
        yield from paired * symmetric

    def _near_onset(self, tensor: Tensor) -> Array:
        """Return as many windows around the first onset as one figure takes."""
        onset, count = next((trial.onset for trial in self.analysis.seizures), None), _affordable(tensor)
        start = 0 if onset is None else int(np.searchsorted(tensor.times, onset)) - count // 2
        start = max(0, min(start, len(tensor.times) - count))
        return np.arange(start, min(start + count, len(tensor.times)))


def _affordable(tensor: Tensor) -> int:
    return int(np.clip(_MOST_VALUES // len(tensor.channels) ** 2, 20, _MOST_WINDOWS))


def _first(epoch: Epoch, seconds: float) -> Array:
    """Return the windows in an epoch's first seconds, and at least one."""
    tensor = epoch.tensor
    return epoch.rows[: max(1, round((seconds - tensor.window) / tensor.step) + 1)]


def _span(tensor: Tensor, rows: Array) -> Span:
    half = (tensor.window or tensor.step) / 2
    return tensor.times[rows[0]] - half, tensor.times[rows[-1]] + half


def _course_frame() -> Canvas:
    return framed(COLUMN, 3.1, 0.62, 0.38, 0.15, 0.45)
