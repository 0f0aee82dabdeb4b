"""All that decides what a study computes. A variant has a plan of its own, made from its parent's."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...analytics.robustness.variations import Variation
from ...framework.errors import InputError
from ...framework.measures.measure import Measure
from ...framework.measures.registry import in_view
from ...framework.measures.views import view_named
from ...framework.results.provenance import measure_key
from ..folder.cache import Cache
from ..folder.encoding import key_of
from ..inputs.lookups import Lookups
from ..settings.measures import measures_of
from ..settings.records import Computing, Settings
from ..settings.varying import asked_variations

_MEASURE_SETTINGS = {"measures", "bands", "plugins"}


@dataclass(frozen=True, eq=False)
class MeasureSet:
    """The key of each measure by label. A measure is set up only when it has to be computed.

    A saved study can therefore be varied where its measures are not registered, as far as it is stored.
    An empty key stands for a measure of an earlier release, which saved none.
    """

    keys: dict[str, str]
    make: Callable[[], dict[str, Measure]]

    @classmethod
    def of(cls, measures: dict[str, Measure]) -> "MeasureSet":
        """Wrap measures that are set up."""
        return cls({label: measure_key(each) for label, each in measures.items()}, functools.partial(dict, measures))

    @classmethod
    def saved(cls, keys: dict[str, str], computing: Computing) -> "MeasureSet":
        """Wrap the measures of a saved study."""
        return cls(keys, functools.partial(_unchanged_measures, keys, computing))

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The measures by label."""
        return self.make()

    def only(self, label: str, view: str = "") -> "MeasureSet":
        """Keep one measure, in a view if one is named."""
        if not view:
            return MeasureSet({label: self.keys[label]}, functools.partial(_one_measure, self, label, ""))
        keys = {label + view_named(view).suffix: key_of(self.keys[label], view)}
        return MeasureSet(keys, functools.partial(_one_measure, self, label, view))


def _unchanged_measures(keys: dict[str, str], computing: Computing) -> dict[str, Measure]:
    measures = measures_of(computing)
    for label, key in keys.items():
        if label not in measures or key not in ("", measure_key(measures[label])):
            raise InputError(f"The measure {label} has changed since the study was run. Run the study again first.")
    return measures


def _one_measure(among: MeasureSet, label: str, view: str) -> dict[str, Measure]:
    measure = among.measures[label]
    return {label + view_named(view).suffix: in_view(measure, view_named(view))} if view else {label: measure}


@dataclass(frozen=True, eq=False)
class Plan:
    """A study's settings, measures and inputs, and where its stages are saved.

    Attributes
    ----------
    changed : the names of the settings in which a variant differs from its parent
    overridden : those in which it differs from the main study
    is_check : the variant serves only to compare a few results, so its signals are not inspected
    """

    settings: Settings
    measures: MeasureSet
    lookups: Lookups
    cache: Cache
    in_cohort: bool
    workers: int | None = None
    changed: Collection[str] = field(default_factory=set)
    overridden: Collection[str] = field(default_factory=set)
    is_check: bool = False

    def varied(self, changes: Mapping[str, Any]) -> "Plan":
        """Return the plan of a variant. A table counts as changed whenever it is named, since its content may be."""
        settings, measures = self.settings.changed(**changes), self.measures
        changed = {name for name, value in changes.items() if isinstance(value, Path) or value != self.settings[name]}
        if changed & _MEASURE_SETTINGS:
            measures = MeasureSet.of(measures_of(settings.computing))
        lookups = self.lookups.varied(settings, changed)
        plan = replace(self, settings=settings, measures=measures, lookups=lookups)
        return replace(plan, changed=changed, overridden={*self.overridden, *changed})

    def for_check(self, variation: Variation, lead: str) -> "Plan":
        """Return the plan of a default check. If it computes anything, that is the leading measure alone."""
        plan = replace(self.varied(variation.changes), is_check=True)
        if variation.view or not vars(self.settings.findings).keys() >= variation.changes.keys():
            plan = replace(plan, measures=self.measures.only(lead, variation.view), changed={*plan.changed, "measures"})
        return plan

    @cached_property
    def asked(self) -> list[tuple[Variation, "Plan"]]:
        """The variants that `--vary` asks for. They make no checks of their own."""
        variations = asked_variations(self.settings, lambda: self.measures.measures)
        return [(each, self.varied({**each.changes, "vary": ["none"]})) for each in variations]

    def with_workers(self, workers: int) -> "Plan":
        """Return the same plan for a share of the cores."""
        plan = replace(self, workers=workers)
        vars(plan)["asked"] = [(variation, each.with_workers(workers)) for variation, each in self.asked]
        return plan
