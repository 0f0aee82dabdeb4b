"""The analysis of which of the leading measure's links differ, by the network-based statistic."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from ...framework.arrays import Array
from ..analysis import Analysis, Finding, Result, Table, phase_label, stacked
from ..groups.analysis import LEAD
from ..phases import in_order
from ..subject import Cohort, Subject
from ..tensors import mean_of_known
from ..verdicts import LEVEL, Verdict
from .analysis import COHORT_EFFECTS, Tested
from .components import COLUMNS, LINK_LEVEL, link_table
from .engine import share_channels
from .participants import Between
from .questions import Cube, of_patients, of_phases, phases_of
from .samples import trial_samples

_TABLE = Table(
    "link_effects",
    f"The leading measure's links whose own p is at most {LINK_LEVEL}, in connected sets. Only a whole `component` of "
    "so many `links` is tested, by `p_component`. The effect is identified as in `effects.csv`.",
    COLUMNS,
)


@dataclass(frozen=True)
class MeanLinks:
    """One measure's mean matrix in each phase, of one seizure or one patient."""

    measure: str
    directed: bool
    identifies_driver: bool
    channels: list[str]
    matrices: dict[str, Array]


@dataclass(frozen=True)
class LinkSets:
    """The rows of the significant sets of links, as one table for each effect and phase.

    `tested` has the kind, the first and second and the phase of each effect that was tested.
    """

    identifies_driver: bool
    significant: list[pd.DataFrame]
    tested: list[tuple[str, ...]]


def _by_trial(subject: Subject, measure: str) -> dict[str, MeanLinks]:
    pool, trials = subject.pools[measure], dict[str, MeanLinks]()
    for sample in trial_samples(pool) if pool.tensors[0].is_pair else ():
        empty = MeanLinks(measure, pool.traits.directed, pool.traits.identifies_driver, pool.channels, {})
        trials.setdefault(str(sample.trial.number), empty).matrices[sample.phase] = sample.mean(pool)
    return trials


def _subject_links(subject: Subject, lead: Result[str]) -> Result[MeanLinks | None]:
    if not (trials := list(_by_trial(subject, lead.data).values())):
        return Result(None)
    phases = {phase: [each.matrices[phase] for each in trials if phase in each.matrices] for phase in subject.phases}
    means = {phase: mean_of_known(np.array(own), 0) for phase, own in phases.items()}
    return Result(replace(trials[0], channels=subject.channels, matrices=means))


def _link_effects(subject: Subject, lead: Result[str], *, in_cohort: bool) -> Result[LinkSets | None]:
    """The seizure is the unit. In a cohort, only the patient is."""
    units = _by_trial(subject, lead.data) if subject.first_pool.by_seizure and not in_cohort else {}
    return _tested(units, [], subject.seed)


def _cohort_link_effects(cohort: Cohort, effects: Result[Tested], *, seed: int) -> Result[LinkSets | None]:
    """The patient is the unit, if the patients share their channels."""
    units = {name: each for name, each in cohort.data(SUBJECT_LINKS).items() if each}
    shared = share_channels([frozenset(each.channels) for each in units.values()])
    return _tested(units if shared else {}, effects.data.between, seed)


def _tested(units: Mapping[str, MeanLinks], between: Sequence[Between], seed: int) -> Result[LinkSets | None]:
    """Only designs that can reach the level of significance are tested."""
    if len(units) < 2:
        return Result(None)
    first, rng = next(iter(units.values())), np.random.default_rng(seed)
    channels = max((each.channels for each in units.values()), key=len)
    apart = ~np.eye(len(channels), dtype=bool)
    pairs = np.nonzero(apart if first.directed else np.triu(apart))
    cube = _cube({name: each for name, each in units.items() if each.measure == first.measure}, channels, pairs)
    questions = [*of_patients(cube, between, rng), *of_phases(cube, rng)]
    if not (questions := [each for each in questions if each.design.smallest_p <= LEVEL]):
        return Result(None)
    table = stacked((link_table(each, pairs, channels) for each in questions), COLUMNS).assign(measure=first.measure)
    found = table[table["p_component"] <= LEVEL].groupby(["kind", "first", "second", "phase"], sort=False)
    tested = [(*astuple(each.effect), phase_label(within)) for each in questions for within in each.within]
    sets = LinkSets(first.identifies_driver, [own for _, own in found], tested)
    return Result(sets, {"link_effects": table}, [_finding(first.measure, sets)])


def _finding(measure: str, sets: LinkSets) -> Finding:
    if not sets.significant:
        return Finding("links", "none", "not_found", Verdict("none", "No difference found"), measure)
    rows = sets.significant[0]
    row = next(rows.itertuples())
    links = tuple(rows.loc[rows["component"] == row.component, ["source", "target"]].itertuples(False, None))
    about, verdict = (row.kind, row.first, row.second), Verdict("firm", "Differ")
    return Finding("links", row.kind, "found", verdict, measure, phases_of(row), about, row.estimate, links)


def _cube(units: Mapping[str, MeanLinks], channels: list[str], pairs: tuple[Array, ...]) -> Cube:
    phases = in_order(phase for each in units.values() for phase in each.matrices)
    values = np.full((len(phases), len(units), len(pairs[0])), np.nan)
    for unit, each in enumerate(units.values()):
        a, b = (pd.Index(each.channels).get_indexer(channels)[end] for end in pairs)
        for phase, matrix in each.matrices.items():
            values[phases.index(phase), unit] = np.where((a >= 0) & (b >= 0), matrix[a, b], np.nan)
    return Cube(phases, list(units), values)


SUBJECT_LINKS = Analysis("subject_links", _subject_links, [LEAD])
LINK_EFFECTS = Analysis("link_effects", _link_effects, [LEAD], ["in_cohort"], [_TABLE], ["links"])
COHORT_LINK_EFFECTS = Analysis(
    "cohort_link_effects", _cohort_link_effects, [COHORT_EFFECTS], ["seed"], [_TABLE], ["links"], [SUBJECT_LINKS]
)
