"""Scores a measure where the truth is known, and sums up the scores of several."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ...framework.arrays import Array
from ...framework.measures.traits import Traits
from ..chance import excess
from ..detection import detection
from ..groups.affinity import signed_affinities, symmetrize
from ..groups.averaged import split_mean
from ..groups.matching import adjusted_rand
from ..layout.distances import Distances
from ..layout.model import layout_fit
from ..links.over_windows import link_tests
from ..stats.student import Fit
from ..tensors import Tensor, mean_of_known
from ..verdicts import LEVEL, Verdict

TESTS = ("false_links", "links", "direction", "groups", "reliability", "seconds")
#: A test is passed from this score on, and failed below that.
LIMITS = {"links": (0.9, 0.7), "direction": (0.9, 0.7), "groups": (0.8, 0.5), "reliability": (0.8, 0.5)}
#: False links are too many from three times the tests' level.
TOO_MANY = 3 * LEVEL
#: Scores this close count as equal, and the measure that was named first wins.
_TIED = 0.01
_SPLITS = 4


def why_not(test: str, traits: Traits) -> str:
    """Say why a test does not apply to a measure, if it does not."""
    if test != "seconds" and traits.kind != "pair":
        return "It has one value per channel, and no links."
    if test == "direction" and not traits.directed:
        return "It is symmetric."
    return "It is not high for channels that move as one." if test == "groups" and traits.cluster_with else ""


def link_scores(result: xr.Dataset, name: str, links: Array, family: Array) -> dict[str, float]:
    """Score the excess on true ``[source, target]`` links. Channels of different families are unrelated."""
    tensor, (tests,) = Tensor(excess(result)[name]), link_tests([result], None)
    strength = tensor.mean(strength=True)
    # What is left of a value that the shift does not change is rounding, and must not be ranked.
    strength[np.abs(strength) <= 1e-9 * np.abs(tests.value)] = 0
    p = tests.p[tests.tested & (family[:, None] != family)]
    found, direction = detection(strength, links, tensor.traits.directed)
    return {
        "false_links": float(mean_of_known(np.where(np.isnan(p), np.nan, p <= LEVEL), 0)),
        "links": found,
        "direction": direction,
    }


def group_score(result: xr.Dataset, name: str, family: Array, rng: np.random.Generator) -> dict[str, float]:
    """Split the mean excess into as many groups as there are families."""
    mean = mean_of_known(_affinities(result, name), 0)
    return {
        "groups": np.nan
        if np.isnan(mean).all()
        else float(adjusted_rand(split_mean(mean, family.max() + 1, rng), family))
    }


def reliabilities(result: xr.Dataset, name: str, distances: Distances | None) -> Iterator[tuple[str, float]]:
    """Correlate the mean links of two halves, cut at a few places, and beyond distance too."""
    windows = _affinities(result, name)
    for shift in np.unique(np.arange(_SPLITS) * len(windows) // (2 * _SPLITS)):
        halves = [mean_of_known(each, 0) for each in np.array_split(np.roll(windows, shift, axis=0), 2)]
        yield "plain", _correlation(*halves)
        if distances:
            yield "beyond_distance", _correlation(*(each - layout_fit(each, distances) for each in halves))


def _affinities(result: xr.Dataset, name: str) -> Array:
    tensor = Tensor(excess(result)[name])
    return symmetrize(np.concatenate([signed_affinities(block, tensor) for block in tensor.blocks()]))


def _correlation(first: Array, second: Array) -> float:
    known = np.isfinite(first + second)
    varies = known.any() and np.ptp(first[known]) and np.ptp(second[known])
    return float(np.corrcoef(first[known], second[known])[0, 1]) if varies else np.nan


def with_interval(test: str, repeats: Array) -> tuple[float, float, float]:
    """Return the mean over repeats with Student's 95 % interval, within what the score can be."""
    known = repeats[~np.isnan(repeats)]
    if len(known) < 2:
        return float(mean_of_known(repeats, 0)), np.nan, np.nan
    bounds = (-1 if test in ("groups", "reliability") else 0, np.inf if test == "seconds" else 1)
    low, high = np.clip(Fit.of_mean(known).interval, *bounds)
    return float(known.mean()), float(low), float(high)


def score_verdict(test: str, value: float) -> Verdict | None:
    """Say whether a score passes or fails. One in between, and a time, has no verdict."""
    if test == "false_links" and not np.isnan(value):
        return Verdict("weak", "too many") if value >= TOO_MANY else Verdict("firm", "few")
    if test not in LIMITS or np.isnan(value) or LIMITS[test][1] <= value < LIMITS[test][0]:
        return None
    if value >= LIMITS[test][0]:
        return Verdict("firm", "good")
    return Verdict("weak", "reversed" if test == "direction" and value <= 1 - LIMITS[test][1] else "poor")


def recommended(scores: pd.DataFrame, curves: pd.DataFrame, conditions: list[str]) -> dict[str, str]:
    """Name the best measure for links, direction and groups, if any passes the plain condition.

    It has the highest mean over these conditions and over the couplings. For links, false ones count against it.
    """
    own, best = scores[scores["condition"].isin(conditions)], {}
    false = (own[own["test"] == "false_links"].groupby("measure")["value"].mean() - LEVEL).clip(lower=0)
    for test in ("links", "direction", "groups"):
        rows = own[own["test"] == test]
        plain = rows[(rows["condition"] == "plain") & (rows["value"] >= LIMITS[test][1])]["measure"]
        weak = curves[(curves["test"] == test) & (curves["over"] == "coupling")]
        usual, curved = (each.groupby("measure")["value"].mean().reindex(plain) for each in (rows, weak))
        means = (usual + curved) / 2
        if len(means := (means - false.reindex(plain).fillna(0) / 2 if test == "links" else means).dropna()):
            best[test] = means.index[means >= means.max() - _TIED][0]
    return best
