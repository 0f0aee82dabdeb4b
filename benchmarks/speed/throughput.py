"""`compute` by the wall clock: two workers against one, and against the recording's length."""

import functools
import time
from collections.abc import Iterator

import numpy as np

import interdep
from interdep.app.settings.records import DEFAULT_MEASURES

from ..timing import SFREQ, Row, agreement, fastest, in_turns, signals


def rows() -> Iterator[Row]:
    yield from default_measures()
    yield from plain_python()


def default_measures() -> Iterator[Row]:
    recording = interdep.Recording(signals(64), sfreq=SFREQ)
    run = functools.partial(interdep.compute, recording, DEFAULT_MEASURES, progress=False)
    one, alone = fastest(lambda: run(workers=1), clock=time.perf_counter)
    began, used = time.perf_counter(), time.process_time()
    two, together = fastest(lambda: run(workers=2), clock=time.perf_counter)
    busy = (time.process_time() - used) / (time.perf_counter() - began)
    check = f"{agreement(together.to_dataarray(), alone.to_dataarray(), 0)}; {busy:.2f} cores busy"
    work = f"The default measures on two workers; 64 channels, 256 Hz, {recording.duration:g} s"
    yield Row(work, "One worker", one, two, check)
    yield Row("The same", "Real time", recording.duration, two, "")


def concordance(source: np.ndarray, target: np.ndarray, span: int = 12) -> float:
    """The share of nearby samples that the source puts in the same order as the target does one step later."""
    x, y, agreed = source[:-1].tolist(), target[1:].tolist(), 0
    for now in range(span, len(x)):
        for before in range(now - span, now):
            agreed += (x[now] > x[before]) == (y[now] > y[before])
    return agreed / ((len(x) - span) * span)


def plain_python() -> Iterator[Row]:
    """The start of the workers' processes is included."""
    recording = interdep.Recording(signals(16)[:, : 48 * SFREQ], sfreq=SFREQ)
    run = functools.partial(interdep.compute, recording, concordance, progress=False)
    alone, together = run(workers=1), run(workers=2)
    one, two = in_turns(*(lambda n=n: fastest(lambda: run(workers=n), 1, time.perf_counter)[0] for n in (1, 2)))
    work = f"A loop in plain Python on two workers; 16 channels, 256 Hz, {recording.duration:g} s"
    yield Row(work, "One worker", one, two, agreement(together["concordance"], alone["concordance"], 0))
