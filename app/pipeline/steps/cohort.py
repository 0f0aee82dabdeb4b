"""Runs a cohort's patients side by side, on this machine's cores or on a Dask cluster."""

import functools
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from ....framework.errors import InputError
from ....framework.limits import free_memory
from ....framework.measures.measure import Measure
from ....framework.parallel import available_cores, parallel_map
from ...terminal import counting, say
from .compiling import compile_kernels
from .patient import Outcome, run_patient
from .work import Work

_BYTES_PER_PATIENT = 10**9
#: Starting a process anew takes seconds, which so many recordings repay.
_MANY_RECORDINGS = 6


def run_patients(works: Sequence[Work], measures: dict[str, Measure], scheduler: str | None) -> list[Outcome]:
    """Give each process or worker whole patients. Where they are too few for that, each patient gets all in turn."""
    workers = works[0].workers or available_cores()
    compile_kernels(measures.values(), workers)
    with _connected(scheduler) as client:
        count = (
            len(client.nthreads()) if client else min(workers, len(works), max(1, free_memory() // _BYTES_PER_PATIENT))
        )
        sizes = [sum(each.size for each in work.inputs) for work in works]
        # One patient who has most of the samples would leave the other cores idle.
        if (
            len(works) < max(2, count)
            or (count > 1 and max(sizes) > 1.5 * sum(sizes) / count)
            or (count == 1 and not client)
        ):
            return [run_patient(work, measures, client) for work in works]
        if client and not all(client.run(os.access, str(works[0].aside.absolute()), os.W_OK).values()):
            return [run_patient(work, measures, client) for work in works]  # only this machine can write the results
        order = sorted(range(len(works)), key=lambda index: -sizes[index])
        shares = [replace(works[index], workers=1 if client else workers // count) for index in order]
        run, found = functools.partial(run_patient, measures=measures), {}
        shares = [each.from_anywhere() for each in shares] if client else shares
        short = len(works[0].everyone) < _MANY_RECORDINGS
        done = parallel_map(
            run, shares, count, backend="processes", client=client, measures=measures.values(), short=short
        )
        with counting("Patients", len(works)) as advance, closing(done):
            for place, outcome in done:
                found[order[place]] = outcome
                advance()
    return [found[index] for index in range(len(works))]


@contextmanager
def _connected(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install interdep with its extra, as in pip install ".[cluster]".'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        say(f"Connected to {scheduler}, which has {len(client.nthreads())} workers.")
        yield client
