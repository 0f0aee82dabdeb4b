"""A measure in plain Python by the wall clock: two workers against one, the start of their processes included."""

import functools
import time
from collections.abc import Iterator

import numpy as np

import interdep

from ..timing import SFREQ, Row, agreement, fastest, signals


def concordance(source: np.ndarray, target: np.ndarray, span: int = 12) -> float:
    """The share of nearby samples that the source puts in the same order as the target does one step later."""
    x, y, agreed = source[:-1].tolist(), target[1:].tolist(), 0
    for now in range(span, len(x)):
        for before in range(now - span, now):
            agreed += (x[now] > x[before]) == (y[now] > y[before])
    return agreed / ((len(x) - span) * span)


def rows() -> Iterator[Row]:
    recording = interdep.Recording(signals(16), sfreq=SFREQ)
    run = functools.partial(interdep.compute, recording, concordance, progress=False)
    one, alone = fastest(lambda: run(workers=1), 2, time.perf_counter)
    two, together = fastest(lambda: run(workers=2), 2, time.perf_counter)
    work = f"A loop in plain Python on two workers; 16 channels, 256 Hz, {recording.duration:g} s"
    yield Row(work, "One worker", one, two, 1.6, agreement(together["concordance"], alone["concordance"], 0))
