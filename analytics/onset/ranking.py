"""Ranks the channels at a seizure's onset."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...framework.arrays import Array
from ...framework.errors import DataWarning, InputError, finite, listing, positive, suggestion
from ...framework.results.result import VARIANCE
from ..detection import area_under_curve
from ..phases import seizures_of
from ..pooling import listed, pools_of
from ..tensors import Tensor, mean_of_known, tensors_of

ONSET_SECONDS = 4.0


def rank_channels(
    result: Any,
    onset: float | Iterable[Any] | None = None,
    *,
    duration: float = ONSET_SECONDS,
    baseline: Any = None,
    onset_zone: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Rank the channels by how far they stand out at onset.

    Each pair measure's strengths are averaged over the windows at onset. A channel stands out by
    its strongest link, in or out, and by the size of its net flow, whichever the sign. Each counts
    in standard deviations above the mean of the channels, and not below zero. The score is the
    mean of the two, averaged over the measures. This is a research heuristic, not a diagnosis.

    Parameters
    ----------
    result : Dataset, or a list of them
        Channel measures count only if there is no pair measure, by their own strength. In a list, which holds one
        patient's recordings, channels are matched by name. `onset` and `baseline` are then lists with an entry for
        each result, and a result without a seizure adds nothing.
    onset : float or list of float, optional
        Seconds. By default those of the recording's seizures. Several are ranked one by one and averaged.
    duration : float
        The windows whose centre lies within this many seconds after the onset count.
    baseline : (start, stop) or a list of them, optional
        Seconds whose mean strengths are subtracted first.
    onset_zone : list of str, optional
        Known channels. ``attrs["auc"]`` then holds the area under the ROC curve of the score, of
        each measure, and of plain ``signal_variance``.

    Returns
    -------
    DataFrame
        Indexed by channel, best first, with `score` and each measure's share of it. A channel
        without any value comes last, as NaN.
    """
    results = listed(result)
    several = results[0] is not result
    every = _pooled(results) if several else [tensors_of(result)]
    names = [name for name, tensor in every[0].items() if tensor.is_pair] or list(every[0])
    if "score" in names:
        raise InputError("A measure is labelled 'score', as the ranking's own column is. Give it another label.")
    channels, duration = every[0][names[0]].channels, positive("duration", duration)
    given = [
        _for_each(name, value, len(results)) if several else [value]
        for name, value in (("onset", onset), ("baseline", baseline))
    ]

    onsets: list[float] = []
    n_windows, scores, variances = 0, [], []
    for own, tensors, times, span in zip(results, every, *given, strict=True):
        if not (times := _onsets(own, times)):
            continue
        windows = [_windows_at(tensors[names[0]], time, duration) for time in times]
        resting = None if span is None else tensors[names[0]].rows(span)
        onsets, n_windows = onsets + times, n_windows + sum(map(len, windows))
        scores.append(np.stack([_prominence(tensors[name], windows, resting) for name in names], axis=2))
        if onset_zone is not None and VARIANCE in own.coords:
            variance = Tensor(own[VARIANCE].sel(channel=tensors[names[0]].over(None).channels)).over(channels)
            change = 1 if resting is None else variance.mean(resting)
            variances += [variance.mean(np.unique(np.concatenate(windows))) / change] * len(times)
    if not onsets:
        raise InputError("No seizure is marked. Give onset= in seconds.")

    by_measure = mean_of_known(np.concatenate(scores), axis=0)
    counts = (~np.isnan(by_measure)).sum(axis=1, keepdims=True)
    if not counts.any():
        raise InputError("No channel has a value at the onset. See the measures' attribute nan_causes.")
    table = pd.DataFrame(by_measure / np.maximum(counts, 1), pd.Index(channels, name="channel"), names)
    table.insert(0, "score", table.sum(axis=1, min_count=1))
    table.attrs = {"onsets": onsets, "duration": duration, "windows": n_windows}
    if onset_zone is not None:
        columns = {str(name): column.to_numpy() for name, column in table.items()}
        columns |= {VARIANCE: mean_of_known(np.array(variances), axis=0)} if variances else {}
        zone = zone_mask(onset_zone, channels)
        table.attrs["auc"] = {name: area_under_curve(values, zone) for name, values in columns.items()}
    return table.sort_values("score", ascending=False, kind="stable")


def _pooled(results: list[Any]) -> list[dict[str, Tensor]]:
    """Return each result's measures over the channels that any has."""
    pools = pools_of(results, None)
    for caution in dict.fromkeys(text for pool in pools.values() for text in pool.cautions):
        warnings.warn(caution, DataWarning, stacklevel=3)
    return [{name: pool.tensors[index] for name, pool in pools.items()} for index in range(len(results))]


def _for_each(name: str, given: Any, count: int) -> list[Any]:
    if given is None:
        return [None] * count
    if not isinstance(given, list | tuple) or len(given) != count or (name == "baseline" and np.isscalar(given[0])):
        raise InputError(f"Give {name} as a list with one entry for each of the {count} results.")
    return list(given)


def _prominence(tensor: Tensor, windows: list[Array], resting: Array | None) -> Array:
    """Score the channels by one measure, as (seizures, channels)."""
    before = 0 if resting is None else tensor.mean(resting, strength=True)
    scores = []
    for rows in windows:
        strength = tensor.mean(rows, strength=True) - before
        signs = [np.fmax.reduce(np.fmax(strength, strength.T), axis=1) if tensor.is_pair else strength]
        if tensor.is_pair and tensor.traits.directed:
            signs.append(np.abs(mean_of_known(strength - strength.T, axis=1)))
        rounding = 1e-9 * np.nanmax(np.abs(strength), initial=0)
        scores.append(mean_of_known(np.array([_above_the_rest(sign, rounding) for sign in signs]), axis=0))
    return np.array(scores)


def _above_the_rest(values: Array, rounding: float) -> Array:
    deviations = values - mean_of_known(values, axis=0)
    spread = np.sqrt(mean_of_known(deviations**2, axis=0))
    return np.maximum(deviations / spread, 0) if spread > rounding else 0 * np.abs(deviations)


def _onsets(result: Any, onset: Any) -> list[float]:
    if onset is None:
        if "seizures" not in result.attrs:
            raise InputError(
                'One variable does not know the seizures. Pass result[["NAME"]], or give onset= in seconds.'
            )
        onset = [seizure.onset for seizure in seizures_of(result)[0]]
    return [finite("onset", time) for time in (onset if np.ndim(onset) else [onset])]


def _windows_at(tensor: Tensor, onset: float, duration: float) -> Array:
    rows = np.flatnonzero((tensor.times >= onset - 1e-9) & (tensor.times <= onset + duration + 1e-9))
    if not len(rows):
        raise InputError(
            f"No window is centred between the onset at {onset:g} s and {onset + duration:g} s. The centres run from "
            f"{tensor.times[0]:g} to {tensor.times[-1]:g} s, {tensor.step:g} s apart. Use a shorter window or step."
        )
    return rows


def zone_mask(names: Iterable[str], channels: list[str]) -> Array:
    """Mark the channels of a known onset zone, refusing names that are not among them."""
    zone = [names] if isinstance(names, str) else [str(name) for name in names]
    if unknown := [name for name in zone if name not in channels]:
        raise InputError(
            f"onset_zone names {listing(unknown)}, not among the channels.{suggestion(unknown[0], channels)}"
        )
    if not 0 < len(set(zone)) < len(channels):
        raise InputError("onset_zone must hold some of the channels, but not all.")
    return np.isin(channels, zone)
