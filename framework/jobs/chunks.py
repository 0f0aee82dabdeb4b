"""Computes a job's chunks: in threads, in processes if a third-party measure is slow, or on a Dask cluster."""

import functools
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..parallel import parallel_map
from ..parallel.cluster import RESUME
from .batches import Batch, batches_of, in_chunks
from .handover import in_processes
from .job import Chunk, Job, Order

_hashing = threading.Lock()


def computed_chunks(
    job: Job, orders: Sequence[Order], workers: int, client: Any, advance: Callable[[int], None]
) -> Generator[Chunk, None, None]:
    """Yield the chunks as they finish, and tell `advance` how many windows were computed."""
    left = dict(orders)
    with closing(in_processes(job, orders, workers) if client is None else _on_cluster(job, orders, client)) as chunks:
        for chunk in chunks:
            del left[chunk.index]
            advance(job.schedule.size(chunk.index))
            yield chunk
    # The kernels release the GIL, so threads suffice for all that is left.
    batches = batches_of(job, list(left.items()))

    def run(batch: Batch) -> tuple[Batch, Chunk]:
        return batch, replace(job, schedule=job.schedule.only(batch.rows)).run(0, batch.labels, advance)

    with closing(parallel_map(run, batches, workers)) as finished:
        yield from in_chunks(job, (result for _, result in finished))


def _on_cluster(job: Job, orders: Sequence[Order], client: Any) -> Generator[Chunk, None, None]:
    """Let each Dask worker read its own spans of the recording."""
    # The copy has no cached fingerprint, so each worker hashes the samples that it finds.
    run = functools.partial(_run_if_same_samples, replace(job), job.fingerprint)
    with closing(parallel_map(run, orders, client=client, measures=[task.measure for task in job.tasks])) as finished:
        yield from (chunk for _, chunk in finished)


def _run_if_same_samples(job: Job, fingerprint: str, order: Order) -> Chunk:
    with _hashing:  # so that the threads of a worker read the recording only once
        if job.fingerprint != fingerprint:
            raise InputError(
                f"A Dask worker finds other samples in {job.recording.name or 'the recording'} than this machine did. "
                f"Give every worker the same file at the same path. {RESUME}"
            )
    return job.run(*order)
