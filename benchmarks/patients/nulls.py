"""How often the tests reject among real channels that are unrelated, and among one patient's own."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import interdep

from .recordings import PAIR_MEASURES, assembled, patients

DRAWS = 200
LEVEL = 0.05


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    files = [each for own in patients(data / "scalp_cohort", reference="average") for each in own]
    draws = (
        assembled([(each, [rng.integers(len(each.channels))]) for each in files])
        for rng in map(np.random.default_rng, range(DRAWS))
    )
    yield f"Each channel from another file, {DRAWS} draws: percent of tests that reject", _rejected(draws)


def own_tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    files = [each for own in patients(data / "scalp_cohort", reference="average") for each in own]
    yield f"Each file's own channels, {len(files)} files: percent of tests that reject", _rejected(files)


def _rejected(recordings: Any) -> pd.DataFrame:
    rows = pd.DataFrame(
        [row for recording in recordings for row in _shares(recording)], columns=["measure", "test", "share"]
    )
    percent = 100 * rows.pivot_table("share", "measure", "test", sort=False)
    return percent.map(lambda value: f"{value:.{2 if value < 1 else 1}f}", na_action="ignore").fillna("")


def _shares(recording: interdep.Recording) -> Iterator[tuple[str, str, float]]:
    """Make the tests that `run` makes, with its defaults."""
    result = interdep.compute(recording, PAIR_MEASURES, chance=True, workers=1, progress=False)
    beyond, phases = interdep.excess(result), interdep.phases(recording)
    for name, links in interdep.links(result, phases=phases).groupby("measure", sort=False):
        yield name, "Links, p ≤ 0.05", (links["p"] <= LEVEL).mean()
        yield name, "Links, p ≤ 0.001", (links["p"] <= 0.001).mean()
        yield name, "Phases with a significant link", links.groupby("phase")["significant"].any().mean()
        if interdep.measure(name).cluster_with:
            continue
        try:
            groups = interdep.cluster(beyond[name], "best", phases=phases, summary="mean")
            coupled, changed = groups.tests["p_coupled"] <= LEVEL, groups.change["p"] <= LEVEL
        except interdep.InputError:  # no link at all, so nothing is claimed
            coupled = changed = np.zeros(1)
        yield name, "Coupled groups", coupled.mean()
        yield name, "Change", changed.mean()
