"""The analyses that gather a subject's values and test their effects, within the subject and over a cohort."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...framework.errors import InputError, Message
from ..analysis import Analysis, Finding, Result, Table, for_each, status_of
from ..comparison.analysis import LEVELS, Levels
from ..groups.analysis import LEAD
from ..network.analysis import GRAPH_VALUES, whole_graph_metrics
from ..states.analysis import STATE_VALUES
from ..subject import Cohort, Subject
from ..verdicts import LEVEL
from . import engine, values
from .engine import LaidOut, effect_table, effect_verdict, joined_patients, lay_out
from .participants import Between, between_patients
from .questions import phases_of
from .samples import samples_to_test

#: With more measures than these, only the leading one gives findings: picking the best inflates false positives.
_MOST_MEASURES = 3
_LEVELS = ("region", "two regions", "all", "channel", "state")
_EFFECTS = Table(
    "effects",
    "Each value's `effect`, such as `closed - open` or a numeric column, with its 95 % interval over `n` of the "
    "`unit`. Its `kind` is `phases`, `sides` or `groups` for the difference `first` − `second`, or `slope`. Effects "
    "between patients or sides name their `phase`, which may be the change `from_phase` `to_phase`. `p_corrected` "
    "allows for all rows of the same measure, metric and effect, and cannot be below `smallest_p`.",
    engine.COLUMNS,
)


@dataclass(frozen=True)
class Tested:
    """Values with the table of their effects. `headlines` are the rows that stand for the table, by index."""

    values: LaidOut
    between: list[Between]
    table: pd.DataFrame
    headlines: list[int]

    def row(self, index: int) -> Any:
        """Return one row of the table as a named tuple."""
        return next(self.table.loc[[index]].itertuples())


def clearest(rows: pd.DataFrame) -> Any:
    """Pick one row of a family: the largest significant one at the most telling level, or else the overall one."""
    if len(found := rows[rows["p_corrected"] <= LEVEL]):
        ranks = found["level"].map({level: rank for rank, level in enumerate(_LEVELS)}).fillna(len(_LEVELS))
        best = found[ranks == ranks.min()]
        return next(best.iloc[[np.abs(best["estimate"]).argmax()]].itertuples())
    overall = rows[rows["item"] == "all"] if (rows["item"] == "all").any() else rows
    return next(overall.iloc[[overall["p"].fillna(1).argmin()]].itertuples())


def same_effect(table: pd.DataFrame, row: Any, *more: str) -> pd.DataFrame:
    """Return the rows of a table that share a row's effect and phase, and its values in any `more` columns."""
    names = ["kind", "first", "second", "phase", *more]
    return table[(table[names] == [getattr(row, name) for name in names]).all(axis=1)]


def headline_measures(lead: str, measures: Iterable[str]) -> list[str]:
    """Return the measures whose effects are stated as findings, the leading one first."""
    names = list(dict.fromkeys([lead, *measures]))
    return names[:1] if names[_MOST_MEASURES:] else names


def _means(
    subject: Subject, levels: Result[Levels], *, region_of: Mapping[str, str], in_cohort: bool, workers: int | None
) -> Result[pd.DataFrame]:
    def means(name: str) -> pd.DataFrame:
        pool = subject.pools[name]
        samples = samples_to_test(pool, levels.data[name], in_cohort)
        return values.value_table(pool, ((e, values.means_of(e.mean(pool), pool, region_of)) for e in samples), subject)

    return Result(pd.concat(for_each(means, subject.pools, workers).values(), ignore_index=True))


def _values(subject: Subject, lead: Result[str], *parts: Result[pd.DataFrame | None]) -> Result[LaidOut]:
    table = pd.concat([each.data for each in parts if each.data is not None])
    order = pd.Index(list(dict.fromkeys([lead.data, *subject.pools])))
    table = table.iloc[order.get_indexer(table["measure"]).argsort(kind="stable")].reset_index(drop=True)
    return Result(lay_out(table), {"values": table.loc[table["block"].isna(), values.COLUMNS]})


def _subject_means(subject: Subject, lead: Result[str], laid_out: Result[LaidOut]) -> Result[tuple[list[str], LaidOut]]:
    """The data is what a cohort needs of a subject: the measures with the leading one first, and the mean values."""
    return Result((list(dict.fromkeys([lead.data, *subject.pools])), laid_out.data.averaged()))


def _means_alone(subject: Subject, lead: Result[str], means: Result[pd.DataFrame]) -> Result[tuple[list[str], LaidOut]]:
    return _subject_means(subject, lead, _values(subject, lead, means))


def _effects(
    subject: Subject,
    lead: Result[str],
    laid_out: Result[LaidOut],
    *,
    region_of: Mapping[str, str],
    threshold: float | None,
    in_cohort: bool,
) -> Result[Tested]:
    """In a cohort, a patient's own effects are tested only over several trials, and stay out of effects.csv."""
    if in_cohort and not subject.first_pool.by_seizure:
        return Result(Tested(laid_out.data, [], pd.DataFrame(columns=engine.COLUMNS), []))
    table = effect_table(laid_out.data, [], subject.seed)
    tested = Tested(laid_out.data, [], table, _headlines(table, list(dict.fromkeys([lead.data, *subject.pools]))))
    # The overall mean between phases is the finding on coupling, and is not stated twice.
    rows = (
        row for row in map(tested.row, tested.headlines) if region_of and (row.item != "all" or row.kind != "phases")
    )
    findings = [*(_finding("effect", row, table) for row in rows), *_graph_findings(table, threshold)]
    return Result(tested, {} if in_cohort else {"effects": table}, findings)


def _cohort_effects(
    cohort: Cohort, *, participants: Mapping[str, Mapping[str, str]], by: str | None, covariates: list[str], seed: int
) -> Result[Tested]:
    means, notices = cohort.data(SUBJECT_MEANS), []
    try:
        between = between_patients(pd.DataFrame([participants[name] for name in means], list(means)), by, covariates)
    except InputError as error:  # patients have dropped out since the table was checked
        between, notices = [], [Message(str(error), "effect_not_testable")]
    laid_out = joined_patients({name: own for name, (_, own) in means.items()})
    table = effect_table(laid_out, between, seed)
    measures = list(dict.fromkeys(name for names, _ in means.values() for name in names))
    tested = Tested(laid_out, between, table, _headlines(table, measures))
    findings = [_finding("effect", tested.row(index), table) for index in tested.headlines]
    return Result(tested, {"effects": table}, findings, notices)


def _at_onset_if_any(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the effects between phases, and of those only ictal − preictal if it is there."""
    rows = rows[rows["kind"] == "phases"]
    at_onset = (rows["first"] == "ictal") & (rows["second"] == "preictal")
    return rows[at_onset] if at_onset.any() else rows


def _headlines(table: pd.DataFrame, measures: Sequence[str]) -> list[int]:
    """Pick each measure's clearest row of each kind: between patients, between sides and between phases."""
    rows = table[(table["metric"] == "mean") & table["measure"].isin(headline_measures(measures[0], measures))]
    sides = rows[rows["kind"] == "sides"]
    kinds = (
        rows[rows["kind"].isin(["groups", "slope"])],
        sides[sides["first"] == "ipsilateral"],
        _at_onset_if_any(rows),
        sides[sides["first"] == "left"],
    )
    found = [[clearest(own) for _, own in kind.groupby("measure", sort=False)] for kind in kinds]
    ordered = (sorted(own, key=lambda row: row.p_corrected if row.p_corrected <= LEVEL else 1) for own in found)
    return [row.Index for own in ordered for row in own]


def _graph_findings(table: pd.DataFrame, threshold: float | None) -> list[Finding]:
    """Under a threshold, give the difference in density. Otherwise give a metric that passes among all those tested."""
    metrics = whole_graph_metrics(None) if threshold is None else ["density"]
    rows = _at_onset_if_any(table[table["metric"].isin(metrics)])
    if threshold is None or len(rows) > 1:
        rows = rows[rows["p_corrected"] * len(rows) <= LEVEL]
    return [_finding("graph", row, table) for row in rows.sort_values("p_corrected").head(1).itertuples()]


def _finding(topic: str, row: Any, table: pd.DataFrame) -> Finding:
    alike = same_effect(table, row, "measure", "metric", "level")
    alike = alike[(alike["p_corrected"] <= LEVEL) & (alike["estimate"] * row.estimate > 0) & (alike.index != row.Index)]
    return Finding(
        topic,
        row.kind,
        status_of(row.p_corrected <= LEVEL, pd.notna(row.p_corrected) and row.smallest_p <= LEVEL),
        effect_verdict(row),
        row.measure,
        phases_of(row),
        (row.metric,) if topic == "graph" else (row.kind, row.first, row.second, row.item),
        row.estimate,
        fields={"row": row.Index, "other_regions": list(alike["item"]) if row.level == "region" else []},
    )


MEANS = Analysis("means", _means, [LEVELS], ["region_of", "in_cohort"], is_parallel=True)
VALUES = Analysis(
    "values",
    _values,
    [LEAD, GRAPH_VALUES, STATE_VALUES, MEANS],
    tables=[
        Table(
            "values",
            "A number for each phase of each seizure or `recording`. The `metric` is a measure's mean, a graph measure "
            "or a figure of the states. The `item` is all, a region, two regions as `A|B`, a channel or a state, as "
            "`level` tells. `scale` marks a `power`, which is linear here and in decibels in `effects.csv`.",
            values.COLUMNS,
        )
    ],
)
SUBJECT_MEANS = Analysis("subject_means", _subject_means, [LEAD, VALUES])
#: Stands in for `SUBJECT_MEANS` in a check of a cohort's findings, which are not about graphs or states.
MEANS_ALONE = Analysis("means_alone", _means_alone, [LEAD, MEANS])
EFFECTS = Analysis(
    "effects", _effects, [LEAD, VALUES], ["region_of", "threshold", "in_cohort"], [_EFFECTS], ["effect", "graph"]
)
COHORT_EFFECTS = Analysis(
    "cohort_effects",
    _cohort_effects,
    inputs=["participants", "by", "covariates", "seed"],
    tables=[_EFFECTS],
    topics=["effect"],
    of_patients=[SUBJECT_MEANS],
)
