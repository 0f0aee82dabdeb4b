"""Whether the groups are right where they are known ("mixed"), and alike in two seizures ("repeat")."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import interdep

from .recordings import PAIR_MEASURES, assembled, patients

MEASURES = [*PAIR_MEASURES, "coherence", "cross_correlation@white"]
MEASURES += ["h@white:delay=1", "som_si@white:delay=1", "mcir@white:max_lag=12"]
#: Whether chance is subtracted, and the summary.
WAYS = {"raw, chain": (False, "pairs"), "excess, mean": (True, "mean")}
DRAWS = 20

Labels = dict[tuple[str, str], pd.DataFrame]


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    grid = patients(data / "grid_patient", notch=60)
    yield "ECoG grid, windows of 2 s: adjusted Rand index", _table(grid[0], (16, 12, 8), grid, 2)
    scalp = patients(data / "scalp_cohort", reference="average")
    yield "Scalp, windows of 4 s: adjusted Rand index", _table([own[0] for own in scalp], (8, 6, 4), scalp, 4)


def _table(unrelated: list[Any], sizes: tuple[int, ...], by_patient: list[list[Any]], window: float) -> pd.DataFrame:
    scores = pd.DataFrame(
        [*_mixed(unrelated, sizes, window), *_repeat(by_patient, window)], columns=["measure", "column", "score"]
    )
    return (
        scores.pivot_table("score", "measure", "column", sort=False).map("{:.2f}".format, na_action="ignore").fillna("")
    )


def _mixed(unrelated: list[Any], sizes: tuple[int, ...], window: float) -> Iterator[tuple[str, str, float]]:
    """Take random channels from three recordings, so that the right groups are the recordings."""
    truth = np.repeat(np.arange(len(sizes)), sizes)
    for rng in map(np.random.default_rng, range(DRAWS)):
        sources = [unrelated[index] for index in rng.permutation(len(unrelated))[: len(sizes)]]
        parts = [(each, rng.permutation(len(each.channels))[:n]) for each, n in zip(sources, sizes, strict=True)]
        for (measure, way), labels in _labels(assembled(parts), window).items():
            yield from ((measure, f"Mixed: {way}", adjusted_rand_score(truth, labels[phase])) for phase in labels)


def _repeat(by_patient: list[list[Any]], window: float) -> Iterator[tuple[str, str, float]]:
    """Compare the groups of each two seizures of a patient, in the same phase."""
    for own in (own for own in by_patient if len(own) > 1):
        for first, second in itertools.combinations([_labels(each, window) for each in own], 2):
            for measure, way in (key for key in first if key in second):
                a, b = first[measure, way], second[measure, way]
                yield from ((measure, f"Repeat: {way}", adjusted_rand_score(a[phase], b[phase])) for phase in a)


def _labels(recording: interdep.Recording, window: float) -> Labels:
    result = interdep.compute(recording, MEASURES, window=window, chance=True, workers=1, progress=False)
    beyond, phases, found = interdep.excess(result), interdep.phases(recording), {}
    for (name, variable), (way, (subtract, summary)) in itertools.product(
        ((name, name.replace("@", "_").partition(":")[0]) for name in MEASURES), WAYS.items()
    ):
        try:
            groups = interdep.cluster((beyond if subtract else result)[variable], 3, phases=phases, summary=summary)
        except interdep.InputError:  # the measure is unfit for groups, or links nothing
            continue
        found[name, way] = groups.labels.fillna(0).astype(int)
    return found
