"""The rankings of channels, as tables and in a terminal."""

import numpy as np
import pandas as pd

from ....analytics.onset.seizure import RankedSeizure
from ...terminal import say, table
from ...wording import joined, number
from ..analysis import Analysis
from ..onset import TITLES, Onset
from ..request.options import DEFAULT_MEASURES

_TOP_CHANNELS, _MOST_SEIZURES = 5, 6
_HEADINGS = {"score": "Score", "rhythm": "4-13 Hz (dB)", "power": "Power (dB)", "fast": "Energy ratio (dB)"}
_HEADINGS |= {"epileptogenicity": "EI", "coupling": "Link", "source_sink": "Source-sink", "fragility": "Fragility"}


def ranking_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Return the tables of a patient's rankings by name."""
    onset, interictal, tables = analysis.onset, analysis.interictal, {}
    if onset:
        places = [(each, _place(analysis, each)) for each in onset.seizures]
        tables["focus"] = _focus(onset)
        tables["onsets"] = pd.DataFrame([place | _summary(analysis, each) for each, place in places])
        tables["joining"] = pd.concat([_joining(each, place) for each, place in places], ignore_index=True)
    if interictal:
        tables["interictal"] = interictal.table.reset_index()
    scored = {"onset": onset, "interictal": interictal}
    if zones := [each.zones.assign(ranking=name) for name, each in scored.items() if each and len(each.zones)]:
        tables["zone_scores"] = pd.concat(zones, ignore_index=True)[["ranking", *zones[0].columns[:-1]]]
    return tables


def _focus(onset: Onset) -> pd.DataFrame:
    # The leading default measure is newer than the file's other columns, which keep their places.
    measures = sorted(onset.by_measure.columns, key=lambda name: name == DEFAULT_MEASURES[0])
    named = {kind: f"evidence_{kind}" for kind in onset.kinds} | {"variance": "variance_db"}
    rest = onset.table.drop(columns="score").rename(columns=named)
    return pd.concat([onset.table["score"], onset.by_measure[measures].reindex(rest.index), rest], axis=1).reset_index()


def _place(analysis: Analysis, seizure: RankedSeizure) -> dict[str, object]:
    trial = seizure.trial
    return {"seizure": trial.number, "recording": _file(analysis, trial.recording), "onset": trial.onset}


def _file(analysis: Analysis, index: int) -> str:
    return analysis.recordings[index].raw.attrs["recording"]


def _summary(analysis: Analysis, seizure: RankedSeizure) -> dict[str, object]:
    start, stop = seizure.baseline or (np.nan, np.nan)
    source = _file(analysis, seizure.baseline_recording) if seizure.baseline else None
    found: dict[str, object] = {"verdict": seizure.verdict, "rise_db": seizure.rise, "sham_rise_db": seizure.sham_rise}
    found |= {"shams": len(seizure.shams), "lead": seizure.lead, "shows": seizure.shows}
    return found | {"baseline_start": start, "baseline_stop": stop, "baseline_recording": source}


def _joining(seizure: RankedSeizure, place: dict[str, object]) -> pd.DataFrame:
    rows = _in_order_of_joining(seizure).reset_index()
    return rows.assign(**place, order=rows["joins"].rank(method="min").astype("Int64"))[[*place, "order", *rows]]


def _in_order_of_joining(seizure: RankedSeizure) -> pd.DataFrame:
    """Return a seizure's `joining` with its `score`: earliest first, then by score, and last those that never do."""
    rows = seizure.joining.join(seizure.table["score"])
    return rows.sort_values(["joins", "score"], ascending=[True, False], kind="stable")


def first_to_join(seizure: RankedSeizure) -> list[str]:
    """Name the channels that join a seizure, earliest first. There are none if it looks like its shams."""
    times = _in_order_of_joining(seizure)["joins"].dropna()
    return [f"{name} ({time:.3g} s)" for name, time in times.items() if seizure.verdict != "like shams"]


def print_rankings(analysis: Analysis) -> None:
    """Print the best channels with their evidence, the verdict, who joins first, and a known zone's scores."""
    if onset := analysis.onset:
        say("\nChannels that stand out at onset (a research heuristic, not a diagnosis)")
        _print_top(onset.table)
        say(onset.verdict)
        for each in onset.seizures[:_MOST_SEIZURES]:
            if joining := first_to_join(each):
                first = joined(joining, _TOP_CHANNELS)
                say(f"First to join{f' seizure {each.trial.number}' * (len(analysis.seizures) > 1)}: {first}.")
        _print_zones(onset.zones)
    if interictal := analysis.interictal:
        say("\nChannels by the interictal markers, without a seizure (a research heuristic, not an onset)")
        _print_top(interictal.table)
        _print_zones(interictal.zones)


def _print_top(ranked: pd.DataFrame) -> None:
    best, kinds = ranked[ranked["score"] > 0].head(_TOP_CHANNELS), [kind for kind in _HEADINGS if kind in ranked]
    rows = [("", *(_HEADINGS[kind] for kind in kinds), "")]
    for name, row in best.iterrows():
        cells = (number(row[kind], ".1f" if "dB" in _HEADINGS[kind] else ".2f") for kind in kinds)
        rows.append((str(name), *map(_plain, cells), "at sham onsets too" * bool(row.get("stands_out_at_shams"))))
    say(table(rows if len(best) else [("none",)]))


def _print_zones(zones: pd.DataFrame) -> None:
    for zone, own in zones[zones["evidence"].isin(list(TITLES))].groupby("zone", sort=False):
        first, shams = own.iloc[0], own["sham_roc_auc"].notna().any()
        against = "onset zone" if zone == "onset_zone" else "resected contacts"
        say(f"Against the {against}, {first['k']} of {first['channels']} channels: areas under the curves, and recall")
        rows: list[tuple[str, ...]] = [
            ("", "ROC", "Precision-recall", f"In the top {first['k']}", "ROC at sham onsets" * bool(shams))
        ]
        for row in own.itertuples():
            figures = (row.roc_auc, row.pr_auc, row.recall, row.sham_roc_auc)
            rows.append((_plain(TITLES[row.evidence]), *("" if pd.isna(x) else f"{x:.2f}" for x in figures)))
        say(table(rows))


def _plain(text: str) -> str:
    """Keep to ASCII, which every terminal shows."""
    return text.replace("−", "-").replace("–", "-")
