"""The analysis that ranks the channels at onset and by the interictal markers. It is a research heuristic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...framework.arrays import Span
from ..analysis import Analysis, Finding, Result, Table, status_of
from ..subject import Subject
from ..verdicts import Verdict
from .patient import Interictal, Onset, Zones, rank_interictal, rank_onsets
from .seizure import RankedSeizure

_PLACE = ["seizure", "recording", "onset"]
_SUMMARY = ["verdict", "rise_db", "sham_rise_db", "shams", "lead", "shows"]
_SUMMARY += ["baseline_start", "baseline_stop", "baseline_recording"]
#: A finding names at most so many channels.
NAMED = 3


@dataclass(frozen=True)
class Rankings:
    """A subject's two rankings. Each is None if the recordings do not allow it."""

    onset: Onset | None = None
    interictal: Interictal | None = None


def best_channels(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the first rows of a ranking: at most `most`, and at most a third of the channels."""
    return table[table["score"] > 0].head(min(most, max(1, len(table) // 3)))


def _rankings(subject: Subject, *, baseline: Span | None, zones: Zones, suspect: Sequence[str]) -> Result[Rankings]:
    if subject.has_own_phases:
        return Result(Rankings())
    results, tables = [each.result for each in subject.recordings], {}
    onset, interictal = rank_onsets(results, baseline, zones, subject.marked_division), rank_interictal(results, zones)
    if onset:
        tables["focus"] = onset.focus.reset_index()
        tables["onsets"] = pd.DataFrame([_place(subject, each) | _summary(subject, each) for each in onset.seizures])
        tables["joining"] = pd.concat([_joining(each).assign(**_place(subject, each)) for each in onset.seizures])
    if interictal:
        tables["interictal"] = interictal.table.reset_index()
    scored = {"onset": onset, "interictal": interictal}
    if scores := [each.zones.assign(ranking=name) for name, each in scored.items() if each and len(each.zones)]:
        tables["zone_scores"] = pd.concat(scores, ignore_index=True)
    findings = [_finding(onset, any(zones.values()), suspect)] if subject.division.seizures else []
    return Result(Rankings(onset, interictal), tables, findings)


def _finding(onset: Onset | None, has_zone: bool, suspect: Sequence[str]) -> Finding:
    """Channels are named only if an onset differs from its sham onsets, or if a known zone was given."""
    if onset is None:
        return Finding("onset", "not_ranked", "not_tested", Verdict("none", "Not ranked"))
    top, tested = best_channels(onset.table, NAMED), any(each.shams for each in onset.seizures)
    if top.empty or not (onset.differing or has_zone):
        return Finding("onset", "no_channel", status_of(False, tested), onset.verdict)
    doubts = {
        "at_shams": list(top.index[top["stands_out_at_shams"]]),
        "suspect": [name for name in top.index if name in suspect],
    }
    verdict = Verdict("weak", "Check the signals") if any(doubts.values()) and onset.differing else onset.verdict
    status = status_of(bool(onset.differing), tested)
    return Finding("onset", "channels", status, verdict, members=tuple(top.index), fields=doubts)


def _place(subject: Subject, seizure: RankedSeizure) -> dict[str, Any]:
    trial = seizure.trial
    return dict(zip(_PLACE, (trial.number, subject.recordings[trial.recording].file, trial.onset), strict=True))


def _summary(subject: Subject, seizure: RankedSeizure) -> dict[str, Any]:
    source = subject.recordings[seizure.baseline_recording].file if seizure.baseline else None
    figures = seizure.verdict, seizure.rise, seizure.sham_rise, len(seizure.shams), seizure.lead, seizure.shows
    return dict(zip(_SUMMARY, (*figures, *(seizure.baseline or (np.nan, np.nan)), source), strict=True))


def _joining(seizure: RankedSeizure) -> pd.DataFrame:
    """List the channels, the earliest first, then by score, and last those that never join."""
    rows = seizure.joining.join(seizure.table["score"]).sort_values(
        ["joins", "score"], ascending=[True, False], kind="stable"
    )
    return rows.assign(order=rows["joins"].rank(method="min").astype("Int64")).reset_index()


ONSET = Analysis(
    "onset",
    _rankings,
    inputs=["baseline", "zones", "suspect"],
    topics=["onset"],
    tables=[
        Table(
            "focus",
            "The channels by their `score` at onset, which follows from the `evidence_` columns.",
            ["channel", "score"],
        ),
        Table("onsets", "Each onset against its sham onsets, and its baseline.", [*_PLACE, *_SUMMARY]),
        Table("joining", "The order in which channels join each seizure.", [*_PLACE, "order", "channel", "joins"]),
        Table("interictal", "The channels by the interictal markers, without a seizure.", ["channel", "score"]),
        Table("zone_scores", "How well each kind of evidence finds a known zone.", ["ranking", "zone", "evidence"]),
    ],
)
