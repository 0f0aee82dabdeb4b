"""The default measures by the wall clock: two workers against one, and against the recording's length."""

import functools
import time
from collections.abc import Iterator

import interdep
from interdep.app.pipeline.request.options import DEFAULT_MEASURES

from ..timing import SFREQ, Row, agreement, fastest, signals


def rows() -> Iterator[Row]:
    recording = interdep.Recording(signals(64), sfreq=SFREQ)
    run = functools.partial(interdep.compute, recording, DEFAULT_MEASURES, progress=False)
    one, alone = fastest(lambda: run(workers=1), clock=time.perf_counter)
    began, used = time.perf_counter(), time.process_time()
    two, together = fastest(lambda: run(workers=2), clock=time.perf_counter)
    busy = (time.process_time() - used) / (time.perf_counter() - began)
    check = f"{agreement(together.to_dataarray(), alone.to_dataarray(), 0)}; {busy:.2f} cores busy"
    work = f"The default measures on two workers; 64 channels, 256 Hz, {recording.duration:g} s"
    yield Row(work, "One worker", one, two, 1.7, check)
    yield Row("The same", "Real time", recording.duration, two, 20, "")
