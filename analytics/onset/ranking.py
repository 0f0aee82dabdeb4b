"""Ranks the channels at a seizure's onset."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...framework.arrays import Array
from ...framework.errors import InputError, finite, listing, positive, suggestion
from ...framework.results.result import VARIANCE
from ..detection import area_under_curve
from ..phases import seizures_of
from ..tensors import Tensor, mean_of_known, tensors_of

ONSET_SECONDS = 4.0


def rank_channels(
    result: Any,
    onset: float | Iterable[float] | None = None,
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
    result : Dataset
        Channel measures count only if there is no pair measure, by their own strength.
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
    tensors = tensors_of(result)
    tensors = {name: tensor for name, tensor in tensors.items() if tensor.is_pair} or tensors
    if "score" in tensors:
        raise InputError("A measure is labelled 'score', as the ranking's own column is. Give it another label.")
    first, onsets = next(iter(tensors.values())), _onsets(result, onset)
    windows = [_windows_at(first, time, positive("duration", duration)) for time in onsets]
    resting = None if baseline is None else first.rows(baseline)

    by_measure = np.column_stack([_prominence(tensor, windows, resting) for tensor in tensors.values()])
    counts = (~np.isnan(by_measure)).sum(axis=1, keepdims=True)
    if not counts.any():
        raise InputError("No channel has a value at the onset. See the measures' attribute nan_causes.")
    table = pd.DataFrame(by_measure / np.maximum(counts, 1), pd.Index(first.channels, name="channel"), list(tensors))
    table.insert(0, "score", table.sum(axis=1, min_count=1))
    table.attrs = {"onsets": onsets, "duration": duration, "windows": sum(map(len, windows))}
    if onset_zone is not None:
        scores = {str(name): column.to_numpy() for name, column in table.items()}
        if VARIANCE in result.coords:
            variance = Tensor(result[VARIANCE].sel(channel=first.channels))
            change = 1 if resting is None else variance.mean(resting)
            scores[VARIANCE] = variance.mean(np.unique(np.concatenate(windows))) / change
        zone = zone_mask(onset_zone, first.channels)
        table.attrs["auc"] = {name: area_under_curve(values, zone) for name, values in scores.items()}
    return table.sort_values("score", ascending=False, kind="stable")


def _prominence(tensor: Tensor, windows: list[Array], resting: Array | None) -> Array:
    """Score the channels by one measure, averaged over the seizures."""
    before = 0 if resting is None else tensor.mean(resting, strength=True)
    scores = []
    for rows in windows:
        strength = tensor.mean(rows, strength=True) - before
        signs = [np.fmax.reduce(np.fmax(strength, strength.T), axis=1) if tensor.is_pair else strength]
        if tensor.is_pair and tensor.traits.directed:
            signs.append(np.abs(mean_of_known(strength - strength.T, axis=1)))
        rounding = 1e-9 * np.nanmax(np.abs(strength), initial=0)
        scores.append(mean_of_known(np.array([_above_the_rest(sign, rounding) for sign in signs]), axis=0))
    return mean_of_known(np.array(scores), axis=0)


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
    onsets = [finite("onset", time) for time in (onset if np.ndim(onset) else [onset])]
    if not onsets:
        raise InputError("No seizure is marked. Give onset= in seconds.")
    return onsets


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
