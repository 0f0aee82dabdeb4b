"""What the rows of the table share: their data, their clock and their form."""

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import interdep

SFREQ = 256


class Row(NamedTuple):
    """One comparison. Times are seconds for the same work."""

    work: str
    baseline: str
    baseline_seconds: float
    our_seconds: float
    check: str


@functools.cache
def signals(n_channels: int) -> np.ndarray:
    """Simulate four minutes around a seizure, at 256 Hz."""
    return interdep.simulate.seizure(n_channels).recording.get_data()


def spread_windows(n_channels: int, n_samples: int, count: int) -> list[np.ndarray]:
    """Cut windows evenly from all phases of the seizure."""
    data = signals(n_channels)
    return [data[:, start : start + n_samples] for start in np.linspace(0, data.shape[1] - n_samples, count, dtype=int)]


def fastest(work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> Any:
    """Return the shortest time of several runs, and the result. The shortest excludes compilation and disturbance."""
    times = []
    for _ in range(repeats):
        began = clock()
        result = work()
        times.append(clock() - began)
    return min(times), result


def in_turns(*timings: Callable[[], float], repeats: int = 5) -> list[float]:
    """Return the least that each function gives. They take turns, so that a slow spell of the machine falls on all."""
    return np.min([[timing() for timing in timings] for _ in range(repeats)], axis=0).tolist()


def per_window(windows: list[np.ndarray], measures: list[Any], repeats: int = 5) -> Any:
    """Time `compute` on windows laid end to end. Return the seconds per window, and the result."""
    recording, length = interdep.Recording(np.hstack(windows), sfreq=SFREQ), windows[0].shape[1] / SFREQ
    seconds, result = fastest(
        lambda: interdep.compute(recording, measures, window=length, workers=1, progress=False), repeats
    )
    return seconds / len(windows), result


def agreement(ours: Any, theirs: Any, tolerance: float) -> str:
    """Describe the largest difference, or stop if it is beyond `tolerance`."""
    difference = float(np.abs(np.asarray(ours) - np.asarray(theirs)).max())
    require(difference <= tolerance, f"the answers differ by {difference:.2g}, more than {tolerance:g}")
    return f"differ by {difference:.0e}" if difference else "identical"


def require(holds: bool, complaint: str) -> None:
    """Stop, since the time of a wrong answer means nothing."""
    if not holds:
        raise SystemExit(f"Benchmark failed: {complaint}.")
