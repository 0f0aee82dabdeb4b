"""Everything that `run` and `report` derive from a result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from ..analytics.comparison.compare import Comparison, compare
from ..analytics.groups.spectral import Count
from ..analytics.onset.ranking import ONSET_SECONDS, rank_channels
from ..analytics.phases import phases, seizures_of
from ..framework.arrays import Span
from ..framework.errors import DataWarning, InputError
from ..framework.results.result import nan_summary


@dataclass(frozen=True)
class Settings:
    """How a result is analysed, and what is known of its recording beyond the result itself.

    Attributes
    ----------
    notes : what reading and preprocessing did
    quality : what looked suspect in the signals or the settings, each with its remedy
    """

    clusters: Count | None = None
    preictal: float = 1200.0
    postictal: float = 1200.0
    onset_zone: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    quality: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Analysis:
    """A result with its findings.

    Attributes
    ----------
    phases : None if no seizure is marked
    ranking : None if no onset could be ranked
    cautions : why values are NaN, and every warning that the analysis gave
    """

    result: xr.Dataset
    settings: Settings
    phases: dict[str, list[Span]] | None
    comparison: Comparison
    ranking: pd.DataFrame | None
    cautions: list[str]

    @property
    def lead(self) -> str | None:
        """The first measure that has groups, which the findings lead with. None if none has."""
        return next(iter(self.comparison.clusterings), None)


def analyze(result: xr.Dataset, settings: Settings) -> Analysis:
    """Cluster, compare and rank. What the data do not allow is left out, with the reason among the cautions."""
    cautions, seizures = nan_summary(result), seizures_of(result)[0]
    with collecting_warnings(cautions):
        spans = phases(result, settings.preictal, settings.postictal) if seizures else None
        comparison = compare(result, phases=spans, n_clusters=settings.clusters, seed=result.attrs["seed"])
        onsets, duration = [], max(ONSET_SECONDS, result.attrs["step"])  # so that some window is centred in it
        for seizure in seizures:
            try:
                rank_channels(result, seizure.onset, duration=duration)
                onsets.append(seizure.onset)
            except InputError as error:
                cautions.append(f"The seizure at {seizure.onset:g} s is not ranked. {error}")
        zone = settings.onset_zone or None
        ranking = rank_channels(result, onsets, duration=duration, onset_zone=zone) if onsets else None
    return Analysis(result, settings, spans, comparison, ranking, list(dict.fromkeys(cautions)))


@contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Add the text of each `DataWarning` to `messages`, in place of showing it."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show = warnings.showwarning
        warnings.showwarning = lambda message, category, *place, **more: (
            messages.append(str(message)) if category is DataWarning else show(message, category, *place, **more)
        )
        yield
