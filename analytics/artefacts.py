"""Finds the windows that hold a large transient in most channels, from the variance that every result stores."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..framework.arrays import Array, Span
from ..framework.errors import InputError
from ..framework.jobs.schedule import lay_out, read_windows
from ..framework.measures.traits import Traits
from ..framework.recordings.recording import Recording
from ..framework.results.result import OWN_VARIANCE, VARIANCE, measure_names
from .division import Division
from .phases import merged
from .pooling import Pool
from .tensors import Tensor

#: A window is left out if the median channel's variance is `LARGE` times its usual one. In a steady phase `NOTABLE`
#: times is enough, if that is `DEVIATIONS` robust standard deviations.
LARGE, NOTABLE, DEVIATIONS = 4.0, 2.0, 4.0
#: Seconds. A longer phase is judged in parts of this length, since sleep and waking differ by nature.
_PART = 1200.0
#: Where the amplitude changes by nature, a window must also stand out from so many around it. A recording without
#: phases may hold a seizure that is not marked.
_NEIGHBOURS = {"ictal": 5, "postictal": 5, "all": 21}
_FEWEST_WINDOWS, _MOST_VALUES_READ = 4, 2**30
#: Of a normal distribution, the standard deviation over the median's distance from the lower quartile.
_PER_QUARTILE = 1.4826


def without_artefacts(division: Division, results: Sequence[xr.Dataset]) -> Division:
    """Mark the windows of these results to leave out, if all of them hold the signals' variance.

    If the leading measure ignores the reference, then so does this choice of windows.
    """
    measures = (Traits.stored(results[0][name].attrs) for name in measure_names(results[0]))
    lead = next((each for each in measures if each.kind == "pair" and not each.cluster_with), Traits())
    for name in (OWN_VARIANCE, VARIANCE) if lead.ignores_reference else (VARIANCE,):
        if all(name in result.coords for result in results):
            return without_transients(division, [Tensor(result[name]) for result in results])
    return division


def without_transients(division: Division, variances: Sequence[Tensor]) -> Division:
    """Mark the windows to leave out, each judged within its own phase. There is one tensor for each recording."""
    rejected: dict[int, list[Span]] = {}
    for epochs in Pool(variances, division).phases.values():
        for epoch in epochs:
            tensor, rows = variances[epoch.recording], epoch.rows
            for part in np.array_split(rows, math.ceil(len(rows) * tensor.step / _PART / 1.01)):
                found = transients(np.concatenate(list(tensor.blocks(part))), _NEIGHBOURS.get(epoch.phase))
                half = tensor.window / 2
                rejected.setdefault(epoch.recording, []).extend((t - half, t + half) for t in tensor.times[part[found]])
    return replace(division, rejected={index: merged(spans) for index, spans in rejected.items() if spans})


def transients_in(recording: Recording, division: Division, window: float) -> tuple[list[Span], float]:
    """Look through the signals themselves. Return the spans with transients, and the share of windows that was read."""
    try:
        schedule = lay_out(recording, min(window, recording.duration), None)
    except InputError:  # no window fits
        return [], 0.0
    every = math.ceil(len(schedule.starts) * schedule.length * len(recording.channels) / _MOST_VALUES_READ)
    starts = schedule.starts[::every]
    variances = np.full((len(starts), len(recording.channels)), np.nan)
    for row, readings in zip(variances, read_windows(recording, starts, schedule.length), strict=True):
        row[readings[None].usable] = readings[None].window.data.var(axis=1)
    axes = [("time", schedule.times[::every]), ("channel", recording.channels)]
    tensor = Tensor(xr.DataArray(variances, axes, attrs={"window": schedule.step, "sfreq": recording.sfreq}))
    return without_transients(division, [tensor]).rejected.get(0, []), len(starts) / len(schedule.starts)


def transients(variances: Array, neighbours: int | None = None) -> Array:
    """Tell which rows of (windows, channels) stand out from the rest, and from so many `neighbours` too."""
    logs = pd.DataFrame(np.log(np.where(variances > 0, variances, np.nan))).dropna(axis=1, how="all")
    if len(logs) < _FEWEST_WINDOWS or logs.shape[1] < 2:
        return np.zeros(len(logs), dtype=bool)
    # The lower median, so that half of the channels are not enough.
    rise = (logs - logs.median()).quantile(0.5, axis=1, interpolation="lower")
    rise -= rise.median()
    # Transients only add to the variance, so the lower half shows how far the phase varies without them.
    limit = np.clip(-DEVIATIONS * _PER_QUARTILE * rise.quantile(0.25), math.log(NOTABLE), math.log(LARGE))
    if neighbours:
        before, after = (
            rise.shift(shift).rolling(neighbours // 2, min_periods=1).median() for shift in (1, -(neighbours // 2))
        )
        # At either end of the phase, a transient cannot be told from a start or an end that is large by nature.
        around = np.maximum(before, after) if neighbours <= _NEIGHBOURS["ictal"] else np.fmax(before, after)
        return np.array((rise > limit) & (rise - around > limit))
    return np.array(rise > limit)
