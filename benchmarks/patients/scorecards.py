"""`interdep.benchmark` on real backgrounds: each family in its best views, and three functions with known scores."""

from pathlib import Path

import numpy as np
import pandas as pd

import interdep
from interdep.app.benchmark.command import Benchmark

from .reviewer import Tables

BACKGROUNDS = {"grid_patient": {"window": 2, "notch": 60}, "scalp_cohort": {"reference": "average"}}
CANDIDATES = [
    *("broadband_coherence", "correlation", "correlation@white", "cross_correlation@white", "coherence"),
    *("imaginary_coherence", "imaginary_coherence:segment=32,band=4:120,label=imaginary_short"),
    *("wpli_debiased:segment=32,band=4:120,label=wpli_short", "granger", "eipr", "eipr@white"),
    *("h", "h@white", "h@white:dim=5,delay=1,label=h_white_short", "h@white:delay=1,label=h_white_dense"),
    *("som_si", "som_si@white", "som_si@white:delay=1,label=som_white_dense"),
    *(
        "mcir",
        "mcir@white",
        "mcir@white:max_lag=12,label=mcir_white_short",
        "te",
        "te@white:max_lag=12,label=te_white_short",
    ),
]
SHOWN = {
    "Links": ("links", "plain"),
    "Links, common reference": ("links", "common_reference"),
    "False links, common reference": ("false_links", "common_reference"),
    "Direction": ("direction", "plain"),
    "Groups": ("groups", "plain"),
    "Groups, common reference": ("groups", "common_reference"),
    "Reliability beyond distance": ("reliability", "beyond_distance"),
}


def leads(source: np.ndarray, target: np.ndarray, sfreq: float) -> float:
    """The largest correlation of the source's steps with the target's, 10 to 40 ms later."""
    x, y = np.diff(source), np.diff(target)
    lags = range(round(0.01 * sfreq), round(0.04 * sfreq) + 1)
    return max(abs(x[:-lag] @ y[lag:]) for lag in lags) / np.sqrt((x @ x) * (y @ y))


def swapped(source: np.ndarray, target: np.ndarray, sfreq: float) -> float:
    """The same with its arguments exchanged."""
    return leads(target, source, sfreq)


def spectra(source: np.ndarray, target: np.ndarray) -> float:
    """How much of the source's amplitude spectrum the target's covers."""
    x, y = (np.abs(np.fft.rfft(each))[1:] for each in (source, target))
    return np.minimum(x, y).sum() / x.sum()


def views(data: Path) -> Tables:
    for name, how in BACKGROUNDS.items():
        yield f"On the background of {name}", _table(interdep.benchmark(CANDIDATES, data / name, **how))


def functions(data: Path) -> Tables:
    yield "On simulations", _table(interdep.benchmark([leads, swapped, spectra]))
    found = interdep.benchmark([leads, swapped, spectra], data / "grid_patient", **BACKGROUNDS["grid_patient"])
    yield "On the background of grid_patient", _table(found)


def _table(found: Benchmark) -> pd.DataFrame:
    wide = found.scores.pivot_table("value", "measure", ["test", "condition"], sort=False)
    table = wide.reindex(columns=list(SHOWN.values())).set_axis(list(SHOWN), axis=1).dropna(axis=1, how="all")
    return table.map("{:.2f}".format, na_action="ignore").fillna("")
