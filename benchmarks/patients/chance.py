"""How many links between unrelated channels pass, with each source of the chance level."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import interdep

from .recordings import PAIR_MEASURES

MEASURES = list(dict.fromkeys(["reference_free_coherence", "broadband_coherence", *PAIR_MEASURES]))
SOURCES = {"rotation": "rotated", "other_window": "other window"}
SFREQ, CHANNELS, DRAWS = 256, 20, 3
#: Seconds that each real channel lasts, and between the starts of two channels of one patient.
DURATION, APART = 360, 23.3


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    files = sorted((data / "depth_patients").glob("sub-*/*/*.edf"))
    signals = [interdep.read(file).preprocess(notch=50).get_data() for file in files]
    cases = {
        "Real": [_unrelated(signals, np.random.default_rng(seed)) for seed in range(DRAWS)],
        "1/f²": [np.random.default_rng(0).standard_normal((CHANNELS, 1200 * SFREQ)).cumsum(axis=1)],
    }
    columns = {
        f"{case}, {title}": pd.concat(_passing(each, source) for each in draws).groupby(level=0, sort=False).mean()
        for case, draws in cases.items()
        for source, title in SOURCES.items()
    }
    yield "Unrelated channels: percent of links at p ≤ 0.05", (100 * pd.DataFrame(columns)).map("{:.1f}".format)


def _unrelated(patients: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Take random contacts of each patient, each from another time."""
    return np.array(
        [
            own[row, round(place * APART * SFREQ) :][: DURATION * SFREQ]
            for own in patients
            for place, row in enumerate(rng.permutation(len(own))[: CHANNELS // len(patients)])
        ]
    )


def _passing(signals: np.ndarray, source: str) -> pd.Series:
    recording = interdep.Recording(signals, SFREQ)
    links = interdep.links(interdep.compute(recording, MEASURES, chance=True, chance_source=source, progress=False))
    return (links["p"] <= 0.05).groupby(links["measure"], sort=False).mean()
