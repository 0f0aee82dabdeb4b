"""How the ranking of `run` does on real seizures, and on marks where there is no seizure."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import interdep
from interdep.analytics.onset.patient import Onset, rank_onsets
from interdep.app.settings.records import DEFAULT_MEASURES

from .recordings import PAIR_MEASURES

#: The default measures that the score rests on. The others do not change it.
MEASURES = [name for name in DEFAULT_MEASURES if name not in PAIR_MEASURES[1:]]
PT01_ZONE = ["ATT1", "ATT2", "AD1", "AD2", "AD3", "AD4", "PD1", "PD2", "PD3", "PD4"]
_RAW = {"notch": 60, "resample": 250}
PT01 = {
    "3 s, average": ("pt01_84ch_average.edf", {"resample": 250}, 1, 0.25),
    "17 s, average": ("pt01_84ch_raw.edf", _RAW | {"reference": "average"}, 1, 0.25),
    "17 s, as recorded": ("pt01_84ch_raw.edf", _RAW, 1, 0.25),
    "17 s, average, windows of 2 s": ("pt01_84ch_raw.edf", _RAW | {"reference": "average", "band": (1, None)}, 2, 0.5),
}


def ranked(recording: interdep.Recording, window: float = 4, step: float | None = None, **zones: list[str]) -> Onset:
    """Rank as `run` does."""
    result = interdep.compute(recording, MEASURES, window=window, step=step, chance=True, workers=1, progress=False)
    return rank_onsets([interdep.excess(result)], None, zones)


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    sides = pd.read_csv(data / "scalp_cohort" / "participants.tsv", sep="\t", index_col=0)["side"]
    files = sorted((data / "scalp_cohort").glob("sub-*/*/*.edf"))
    scalp = [interdep.read(file).preprocess(reference="average", band=(1, 40)) for file in files]
    onsets = [ranked(each) for each in scalp]
    known = [sides[file.parts[-3]] for file in files]
    right = pd.DataFrame([_sides(*each) == side for *each, side in zip(onsets, scalp, known, strict=True)])
    table = pd.DataFrame({f"Scalp: right side, of {len(files)}": right.sum().map(str)})
    for title, (file, filters, *sliding) in PT01.items():
        onset = ranked(interdep.read(data / "seizures" / file).preprocess(**filters), *sliding, onset_zone=PT01_ZONE)
        areas = onset.zones.set_index("evidence")
        table[f"pt01, {title}"] = areas["roc_auc"].map("{:.2f}".format)
        if areas["sham_roc_auc"].notna().any():
            table[f"pt01, {title}: shams"] = areas["sham_roc_auc"].map("{:.2f}".format)
    yield "Real seizures: the side, and the area under the ROC curve", table.fillna("").rename_axis("Evidence")

    grid = [interdep.read(file).preprocess(notch=60) for file in sorted((data / "grid_patient").glob("sub-*/*/*.edf"))]
    marks = {
        "Scalp seizures": onsets,
        "Scalp, false marks at 28, 36 and 44 s": [ranked(_falsely_marked(x, at)) for x in scalp for at in (28, 36, 44)],
        "ECoG grid seizures, windows of 1 s": [ranked(each, 1) for each in grid],
        "ECoG grid, a false mark at 6 s, windows of 1 s": [ranked(_falsely_marked(each, 6), 1) for each in grid],
    }
    differing = {name: [f"{sum(each.differing for each in own)} of {len(own)}"] for name, own in marks.items()}
    yield "Onsets that differ from their shams", pd.DataFrame(differing, ["Differ"]).T.rename_axis("Marks")


def _sides(onset: Onset, recording: interdep.Recording) -> pd.Series:
    """Name the side whose channels are higher on average, for each column. Odd numbers are on the left."""
    table = onset.table[["score", *onset.kinds, "variance"]].copy()
    start = recording.seizures[0].onset
    table["Variance of the first 10 s"] = pd.Series(
        recording.get_data(start, start + 10).var(axis=1), recording.channels
    )
    numbers = table.index.map(lambda name: int(found[0]) if (found := re.search(r"\d+$", name)) else np.nan)
    lead = table[numbers % 2 == 1].mean() - table[numbers % 2 == 0].mean()
    return np.sign(lead).map({1: "left", -1: "right"})


def _falsely_marked(recording: interdep.Recording, at: float) -> interdep.Recording:
    """Keep only the time before the seizure, and mark an onset in it."""
    stop = recording.seizures[0].onset
    return interdep.Recording(recording.get_data(0, stop), recording.sfreq, recording.channels, seizures=[(at, stop)])
