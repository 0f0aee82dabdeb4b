"""One patient's recordings, with what several sections need of them. Each part is computed when it is first used."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from ....analytics.artefacts import without_transients
from ....analytics.comparison.agreement import Scan, scan
from ....analytics.comparison.compare import levels_of, usual_count
from ....analytics.comparison.contrast import contrast_table, judged_contrast
from ....analytics.division import Division, Trial, division_of
from ....analytics.effects.samples import Sample, block_samples, trial_samples
from ....analytics.effects.values import Value, value_table
from ....analytics.groups.clustering import Found, Grouping, following, groups_or_reason, leading_measure
from ....analytics.groups.partition import Groups
from ....analytics.layout.distances import Distances, distances_of
from ....analytics.phases import seizures_of
from ....analytics.pooling import Pool, pools_of
from ....analytics.seizures.timeline import Marked, seizure_division
from ....analytics.tensors import Tensor
from ....framework.arrays import Array, Span
from ....framework.parallel import can_fork, in_order
from ....framework.recordings.electrodes.scalp import SCALP
from ....framework.results.result import VARIANCE
from ...figures.maps.contacts import map_panel, zone_of
from ...figures.maps.layout import MapLayout, layout_of
from ...settings.parsers import merges
from ...settings.records import Findings
from ...titles import title_of
from ...wording import runs, telling_parts
from .host import Host
from .recorded import Recorded
from .signals import Signals


class _FirstPass(NamedTuple):
    """`groups` holds the first measure that can have any."""

    groups: dict[str, Found | str | None]
    scan: Scan
    levels: dict[str, list[Array]]


@dataclass(eq=False)
class Patient(Host):
    """The subject of a report.

    Attributes
    ----------
    name : empty for a recording that is alone in its run
    signals : None where only stored values are at hand
    checks : the outcome of each check that needs the signals, in plain values that are saved with the report
    skipped : why any of the patient's files was left out, by name
    """

    name: str
    recordings: Sequence[Recorded]
    settings: Findings = field(default_factory=Findings)
    kinds: Sequence[Any] = ()
    workers: int | None = None
    signals: Signals | None = None
    checks: dict[str, Any] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    in_cohort: bool = False

    def checked(self, name: str, check: Callable[[Signals], Any]) -> Any:
        """Run a check on the signals. Without them, return what an earlier run saved, or else None."""
        if self.signals:
            self.checks[name] = check(self.signals)
        return self.checks.get(name)

    def each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Apply a function to several items side by side. It returns plain values, and changes nothing."""
        return in_order(function, items, self.workers, backend="processes" if can_fork() else "threads")

    def each_forked(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """The same for work that threads cannot share, as it draws figures or catches warnings."""
        return in_order(function, items, self.workers, backend="processes", short=True)

    @property
    def seed(self) -> int:
        """That of the results."""
        return self.recordings[0].raw.attrs["seed"]

    @property
    def has_own_phases(self) -> bool:
        """Whether the user named the phases. Seizures then play no part."""
        return any(each.facts.spans is not None for each in self.recordings)

    @cached_property
    def marked_division(self) -> Division:
        """The phases and trials as the marks give them. A lone recording without marks has the one phase "all"."""
        marked = [Marked(*seizures_of(each.raw), each.facts.start) for each in self.recordings]
        if self.has_own_phases:
            return division_of([each.facts.spans or {} for each in self.recordings], len(marked))
        if not (self.name or marked[0].seizures):
            return division_of(None, 1)
        return seizure_division(marked, self.settings.preictal, self.settings.postictal)

    @cached_property
    def whole_division(self) -> Division:
        """The same after `--merge`, with no window left out."""
        return self.marked_division.renamed(merges(self.settings.merge))

    @cached_property
    def division(self) -> Division:
        """The same, with the windows that hold artefacts marked."""
        if self.settings.reject == "none" or any(VARIANCE not in each.raw.coords for each in self.recordings):
            return self.whole_division
        variances = [Tensor(each.raw[VARIANCE]) for each in self.recordings]
        return without_transients(self.marked_division, variances).renamed(merges(self.settings.merge))

    @cached_property
    def spans(self) -> list[dict[str, list[Span]]] | None:
        """Each recording's phases, or None if there is only the phase "all"."""
        phased = self.division.phases != ["all"]
        return [self.division.spans(index) for index in range(len(self.recordings))] if phased else None

    @property
    def seizures(self) -> list[Trial]:
        """The seizures that lie in the recordings, numbered as in the tables."""
        return [trial for trial in self.division.trials if trial.onset is not None]

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """Each measure over all recordings, beyond chance where that is known, in the order that was asked for."""
        return pools_of([each.result for each in self.recordings], self.division)

    @property
    def channels(self) -> list[str]:
        """Those that any recording has."""
        return next(iter(self.pools.values())).channels

    @property
    def phases(self) -> list[str]:
        """Those that hold a window."""
        return [phase for phase, epochs in next(iter(self.pools.values())).phases.items() if epochs]

    @cached_property
    def _first_pass(self) -> _FirstPass:
        """Grouping the first measure takes longest, so the other cores meanwhile read all measures."""
        how, asked, pools = self.grouping, self.settings.clusters, self.pools
        first = leading_measure(pools)
        beyond = Grouping(asked if isinstance(asked, int) else "best", seed=self.seed)
        groups, scanned, *levels = self.each(
            operator.call,
            [
                lambda: {first: groups_or_reason(pools[first], how, beyond)} if first else {},
                partial(scan, pools),
                *(partial(levels_of, pool) for pool in pools.values()),
            ],
        )
        return _FirstPass(groups, scanned, dict(zip(pools, levels, strict=True)))

    @property
    def levels(self) -> dict[str, list[Array]]:
        """Each measure's mean over links or channels, in each window of each recording."""
        return self._first_pass.levels

    @property
    def scan(self) -> Scan:
        """What the measures are compared by."""
        return self._first_pass.scan

    def samples(self, measure: str) -> list[Sample]:
        """Return each trial's phases. Where no other unit serves a test, blocks of windows follow them."""
        pool = self.pools[measure]
        return trial_samples(pool) + (
            [] if pool.by_seizure or self.in_cohort else block_samples(pool, self.levels[measure])
        )

    def value_table(self, measure: str, found: Iterable[tuple[Sample, Iterable[Value]]]) -> pd.DataFrame:
        """Lay out what a section found in each sample, for `Section.values`."""
        return value_table(self.pools[measure], found, [each.name or each.file for each in self.recordings])

    @cached_property
    def regions(self) -> dict[str, str]:
        """The region of each channel that has one."""
        return {name: region for each in self.recordings for name, region in each.facts.region_of.items()}

    @cached_property
    def contrast(self) -> pd.DataFrame:
        """The difference of each measure's level between each two phases."""
        return contrast_table(self.pools, self.levels)

    @cached_property
    def lead_contrast(self) -> pd.DataFrame:
        """The leading measure's, as it is judged."""
        return judged_contrast(self.lead, self.levels[self.lead.name])

    @cached_property
    def grouping(self) -> Grouping:
        """How the channels are grouped."""
        count = usual_count(self.settings.clusters, len(self.channels))
        (how := Grouping(count, self.settings.summary, self.seed, distances=self.distances)).check(len(self.channels))
        return how

    @cached_property
    def grouped(self) -> dict[str, Found | str | None]:
        """Each measure's groups, or why it has none. The first that can have any also gets those beyond distance.

        If that one finds groups in every phase, the others take its counts, so that like is compared with like.
        """
        pools, first = self.pools, self._first_pass.groups
        lead = next(iter(first.values()), None)
        how = following(self.grouping, lead)
        found = self.each(lambda name: lead if name in first else groups_or_reason(pools[name], how), pools)
        return dict(zip(pools, found, strict=True))

    @property
    def found(self) -> dict[str, Found]:
        """The measures that have groups, the leading one first."""
        return {name: each for name, each in self.grouped.items() if isinstance(each, Found)}

    @property
    def lead(self) -> Pool:
        """The measure that stands for the run: the first that has groups, or the first of all if none has."""
        return self.pools[next(iter(self.found or self.pools))]

    @property
    def groups(self) -> Groups | None:
        """The leading measure's groups."""
        return self.found[self.lead.name].groups if self.found else None

    @cached_property
    def titles(self) -> dict[str, str]:
        """What each measure is called in a sentence."""
        return {name: title_of(pool.tensors[0]) for name, pool in self.pools.items()}

    @cached_property
    def names(self) -> list[str]:
        """The recordings' names, less what they all share."""
        return telling_parts([each.name for each in self.recordings])

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """The electrodes of all channels, each from the first recording that has it."""
        table = pd.concat([each.electrodes for each in self.recordings])
        return table[~table.index.duplicated()]

    @cached_property
    def distances(self) -> Distances | None:
        """Those between the channels, if the layout tells them."""
        return distances_of(self.channels, self.electrodes)

    @cached_property
    def layout(self) -> MapLayout:
        """Where the channels lie on a map."""
        return layout_of(self.channels, self.electrodes)

    def new_map(self) -> tuple[Axes, MapLayout]:
        """Return axes for a map of the electrodes, with its layout."""
        return map_panel(None, self.layout), self.layout

    def marked(self, kind: str) -> list[str]:
        """Return the channels of the "onset_zone", or those "resected"."""
        return list(dict.fromkeys(name for each in self.recordings for name in getattr(each.facts, kind)))

    @cached_property
    def zone(self) -> Array:
        """Marks the onset zone's channels."""
        return zone_of(self.marked("onset_zone"), self.layout)

    def ranges(self, channels: Iterable[str]) -> list[str]:
        """Write channels in a row as ranges, such as G1–G30."""
        return runs(channels, set(self.electrodes.index[self.electrodes["electrode"] == SCALP]))
