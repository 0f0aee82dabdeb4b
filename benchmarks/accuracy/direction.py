"""Scores each directed measure by whether it finds a planted driver: ``python -m benchmarks.accuracy.direction``."""

import argparse
import itertools
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import interdep
from interdep.analytics.links.drivers import leads_of
from interdep.analytics.pooling import pools_of

from .direction_scenes import FOLLOWERS, PLANTED, UNRELATED, Background, montage, noise, real, scene

TREES = ("depth_patients", "scalp_cohort")
#: A measure passes if the driver is named in this share of all recordings that have one,
FOUND = 0.5
#: and in no condition a larger share than this of the links is reversed, or of the recordings has a false driver.
WRONG = 0.1


def scored(recording: interdep.Recording, measures: Sequence[str]) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield each measure with its mean excess over chance, and a mask of the drivers that the report's rule names."""
    result = interdep.compute(recording, measures, window=4, chance=True, workers=1)
    for measure, pool in pools_of(interdep.excess(result), None).items():
        yield measure, pool.tensors[0].mean(strength=True), leads_of(pool)["all"].drivers


def outcomes(measures: Sequence[str], backgrounds: Mapping[str, Background], draws: int) -> Iterator[dict[str, Any]]:
    """Yield a row for each recording and measure."""
    conditions = [(True, each) for each in PLANTED] + [(False, each) for each in UNRELATED]
    for place, (name, background) in enumerate(backgrounds.items()):
        for index, (planted, condition) in enumerate(conditions):
            for draw in range(draws):
                recording = scene(background, condition, planted, np.random.default_rng([place, index, draw]))
                for measure, mean, named in scored(recording, measures):
                    yield {
                        "measure": measure,
                        "background": name,
                        "condition": condition if planted else f"unrelated, {condition}",
                        "right": (mean > mean.T)[0, FOLLOWERS].mean() if planted else np.nan,
                        "reversed": (mean < mean.T)[0, FOLLOWERS].mean() if planted else np.nan,
                        "found": float(named[0]) if planted else np.nan,
                        "wrong": float(named[int(planted) :].any()),
                    }


def print_table(rows: pd.DataFrame) -> None:
    """Print percentages: over all conditions, and in each measure's worst one."""
    print(
        "| Measure | Right, real | Right, simulated | Most reversed | Driver named | False driver, planted "
        "| False driver, unrelated | Most false drivers | Passes |\n|---|--:|--:|---|--:|--:|--:|---|---|"
    )
    for measure, own in rows.groupby("measure", sort=False):
        means = own.groupby("condition", sort=False)[["reversed", "wrong"]].mean()
        worst = {name: f"{100 * each.max():.0f} ({each.idxmax()})" for name, each in means.items()}
        simulated, planted = own["background"] == "noise", own["right"].notna()
        cells = [
            f"`{measure}`",
            *(f"{100 * own['right'][part].mean():.0f}" for part in (~simulated, simulated)),
            worst["reversed"],
            f"{100 * own['found'].mean():.0f}",
            *(f"{100 * own['wrong'][part].mean():.0f}" for part in (planted, ~planted)),
            worst["wrong"],
            "Yes" if own["found"].mean() >= FOUND and means.max(axis=None) <= WRONG else "No",
        ]
        print(f"| {' | '.join(cells)} |")


def print_montages(measures: Sequence[str], tree: Path, draws: int) -> None:
    """Print percentages for whole montages. Other channels may truly lead there, so only a follower counts as false."""
    recordings = [interdep.read(file).preprocess(notch=50) for file in sorted(tree.glob("sub-*/*/*.edf"))]
    rows = []
    for (place, recording), draw in itertools.product(enumerate(recordings), range(draws)):
        for measure, mean, named in scored(montage(recording, np.random.default_rng([place, draw])), measures):
            shares = (mean > mean.T)[0, FOLLOWERS].mean(), named[0], named[FOLLOWERS].any()
            rows.append([measure, *(100.0 * each for each in shares), named[FOLLOWERS.stop :].sum()])
    print("| Measure | Right | Driver named | Follower named | Other channels named (count) |\n|---|--:|--:|--:|--:|")
    for measure, means in pd.DataFrame(rows).groupby(0, sort=False).mean().iterrows():
        print(f"| `{measure}` | {' | '.join(f'{each:.0f}' for each in means)} |")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy.direction", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help="by default all directed measures")
    parser.add_argument("--montages", action="store_true", help="plant the driver in whole intracranial montages")
    parser.add_argument("--draws", type=int, default=5, help="recordings for each background and condition")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("INTERDEP_RECORDINGS"),
        help=f"the folder with the BIDS trees {' and '.join(TREES)}; by default INTERDEP_RECORDINGS",
    )
    given = parser.parse_args()
    if given.data is None or not all((given.data / tree).is_dir() for tree in TREES):
        parser.error(f"give --data a folder that holds {' and '.join(TREES)}.")
    warnings.simplefilter("ignore", interdep.DataWarning)
    measures = given.measures or list(interdep.measures().query("directed").index)
    if given.montages:
        print_montages(measures, given.data / TREES[0], given.draws)
    else:
        backgrounds = {"noise": noise} | {tree: real(given.data / tree) for tree in TREES}
        print_table(pd.DataFrame(outcomes(measures, backgrounds, given.draws)))


if __name__ == "__main__":
    main()
