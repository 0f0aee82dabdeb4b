"""Everything that `run` and `report` derive from one patient's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ...analytics.comparison.compare import Comparison, compare_pools, usual_count
from ...analytics.division import Trial
from ...analytics.groups.partition import Groups
from ...analytics.phases import phases, seizures_of
from ...analytics.pooling import Pool, pools_of
from ...analytics.seizures.repeat import Repeat, repeat_of
from ...framework.arrays import Span
from ...framework.jobs.executors import side_by_side
from ...framework.results.result import nan_summary
from ..terminal import progress
from .cautions import collecting_warnings
from .folder import Settings
from .onset import Interictal, Onset, rank_interictal, rank_onsets
from .recorded import Recorded


@dataclass(frozen=True, eq=False)
class Analysis:
    """One patient's recordings with their findings.

    Attributes
    ----------
    patient : empty for a recording that is alone in its run
    spans : each recording's phases; None for a lone recording without a seizure, whose one phase is "all"
    pools : each measure over all recordings, beyond chance where that is known; the leading measure comes first
    repeats : with two seizures or more, each grouped measure's own groups in each of them
    onset : the ranking at the onsets; None if there is none that could be ranked
    interictal : the ranking in the recordings without a seizure; None without any, or without its markers
    cautions : why values are NaN, and every warning that the analysis gave
    skipped : why any file was left out, by name, if this is the run's only patient
    """

    patient: str
    recordings: Sequence[Recorded]
    spans: list[dict[str, list[Span]]] | None
    pools: dict[str, Pool]
    comparison: Comparison
    repeats: dict[str, Repeat]
    onset: Onset | None
    interictal: Interictal | None
    cautions: list[str]
    skipped: Mapping[str, str] = field(default_factory=dict)

    @property
    def lead(self) -> str | None:
        """The first measure that has groups, which the findings lead with. None if none has."""
        return next(iter(self.comparison.clusterings), None)

    @property
    def shown(self) -> Pool:
        """The measure that stands for the run: the leading one, or the first if none has groups."""
        return self.pools[self.lead or next(iter(self.pools))]

    @property
    def groups(self) -> Groups | None:
        """The leading measure's groups."""
        return None if self.lead is None else self.comparison.clusterings[self.lead]

    @property
    def seizures(self) -> list[Trial]:
        """The seizures that lie in the recordings, numbered as in the tables."""
        return [trial for trial in next(iter(self.pools.values())).trials if trial.onset is not None]

    @property
    def settings(self) -> Settings:
        """The first recording's settings. Those of the findings are the same for all."""
        return self.recordings[0].settings

    @property
    def electrodes(self) -> pd.DataFrame:
        """The electrodes of all channels, each from the first recording that has it."""
        table = pd.concat([each.electrodes for each in self.recordings])
        return table[~table.index.duplicated()]

    @property
    def onset_zone(self) -> list[str]:
        """The channels of the known onset zone."""
        return _marked(self.recordings, "onset_zone")

    @property
    def resected(self) -> list[str]:
        """The channels that are marked as resected."""
        return _marked(self.recordings, "resected")


def analyze(recordings: Sequence[Recorded], patient: str = "", workers: int | None = None) -> Analysis:
    """Cluster, compare and rank. What the data do not allow is left out, with the reason among the cautions."""
    settings, results = recordings[0].settings, [each.result for each in recordings]
    seed, cautions, spans = results[0].attrs["seed"], [], []
    for each, result in zip(recordings, results, strict=True):
        with collecting_warnings(own := nan_summary(result)):
            spans.append(phases(result, settings.preictal, settings.postictal))
        cautions += [f"{each.name}: {text}" if each.name else text for text in own]
    if quiet := not any(seizures_of(result)[0] for result in results):
        cautions += ["No recording has a seizure, so all count as interictal."] * bool(patient)
    known = None if quiet and not patient else spans

    pools = pools_of(results, known)
    first = next(iter(pools.values()))
    count = usual_count(settings.clusters, len(first.channels))
    several = sum(trial.onset is not None for trial in first.trials) > 1
    with progress("Analysing", len(pools) * (1 + several)) as advance:
        comparison, warned = compare_pools(pools, results, None, count, seed, settings.summary, workers, advance)
        grouped = comparison.clusterings if several else {}

        def repeat(name: str) -> Repeat:
            found = repeat_of(pools[name], grouped[name], count, seed)
            advance()
            return found

        with side_by_side(workers) as threads:
            repeats = dict(zip(grouped, threads.map(repeat, grouped), strict=True))
        with collecting_warnings(warned):
            zones = {kind: _marked(recordings, kind) for kind in ("onset_zone", "resected")}
            rankings = rank_onsets(results, settings.baseline, zones), rank_interictal(results, zones)
    every = list(dict.fromkeys([*cautions, *warned]))
    return Analysis(patient, recordings, known, pools, comparison, repeats, *rankings, every)


def _marked(recordings: Sequence[Recorded], kind: str) -> list[str]:
    return list(dict.fromkeys(name for each in recordings for name in getattr(each.settings, kind)))
