"""Regroups a job's windows so that partners are computed together, and puts the results back into chunks.

Most of a measure's work is on single channels. It is done once if a window and its partner are in one batch, and
twice otherwise. No value depends on the batches.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .job import Chunk, Job, Order
from .schedule import NO_PARTNER, largest_chunk


@dataclass(frozen=True)
class Batch:
    """Rows of the schedule, and the labels of the tasks that need them."""

    rows: list[int]
    labels: list[str]


def batches_of(job: Job, orders: Sequence[Order]) -> list[Batch]:
    """Cut the ordered chunks into batches of about the same size.

    A distant partner stays apart, since all results between the two would have to wait in memory.
    """
    schedule, rows = job.schedule, range(len(job.schedule.starts))
    waiting = {row: labels for index, labels in orders for row in rows[schedule.chunk(index)]}
    reach = largest_chunk(len(job.recording.channels), schedule.length)
    chances, partners = {task.label for task in job.tasks if task.chance}, schedule.partners
    batches: list[Batch] = []
    for row, labels in list(waiting.items()):
        if row not in waiting:
            continue
        if not batches or batches[-1].labels != labels or len(batches[-1].rows) >= schedule.chunk_size:
            batches.append(Batch([], labels))
        member = row
        while waiting.get(member) == labels and member - row <= reach:
            batches[-1].rows.append(member)
            del waiting[member]
            if partners is not None and partners[member] != NO_PARTNER and not chances.isdisjoint(labels):
                member = int(np.searchsorted(schedule.starts, partners[member]))
    return [Batch(sorted(batch.rows), batch.labels) for batch in batches]


def in_chunks(job: Job, results: Iterable[tuple[Batch, Chunk]]) -> Iterator[Chunk]:
    """Yield each chunk as soon as all its windows have been computed."""
    schedule, filling, lacking = job.schedule, dict[int, Chunk](), dict[int, int]()
    for batch, result in results:
        for place, row in enumerate(batch.rows):
            index, offset = divmod(row, schedule.chunk_size)
            if index not in filling:
                filling[index], lacking[index] = job.empty_chunk(index, batch.labels), schedule.size(index)
            for name, values in result.arrays.items():
                filling[index].arrays[name][offset] = values[place]
            filling[index].window_logs[offset] = result.window_logs[place]
            lacking[index] -= 1
            if not lacking[index]:
                yield filling.pop(index)
