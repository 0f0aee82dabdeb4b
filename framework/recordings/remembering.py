"""Keeps a short recording's preprocessed samples, so that whoever reads them next does not filter them again."""

import copy
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..parallel import in_order, raise_if_stopped
from .recording import Recording, samples_of, signal_of
from .signals import Signal

_MOST_VALUES = 2**25
_BLOCK_SAMPLES = 2**12
#: Each holds a block of the raw signals, and a filter keeps only so many of its own.
_MOST_THREADS = 4


def remembering(recording: Recording) -> Recording:
    """Return a recording with the same samples that computes each once. A long one is returned as it is."""
    if not recording.preprocessing or len(samples_of(recording)) * len(recording.channels) > _MOST_VALUES:
        return recording
    kept = copy.copy(recording)
    kept._signal = _Remembered(signal_of(recording))
    return kept


def read_ahead(recording: Recording, workers: int, advance: Callable[[float], None]) -> None:
    """Compute all that a recording will remember, telling `advance` of each share that is done.

    Each thread goes through a stretch of its own in order, so that the filters make each of their blocks once.
    """
    signal, kept = signal_of(recording), samples_of(recording)
    if not isinstance(signal, _Remembered):
        return
    firsts = range(kept.start - kept.start % _BLOCK_SAMPLES, kept.stop, _BLOCK_SAMPLES)

    def fill(stretch: Sequence[int]) -> None:
        for first in stretch:
            raise_if_stopped()
            signal.block(first)
            advance(1 / len(firsts))

    count = max(1, min(workers, _MOST_THREADS))
    in_order(fill, (stretch.tolist() for stretch in np.array_split(firsts, count)), count)


class _Remembered:
    def __init__(self, source: Signal) -> None:
        self._source = source
        self._blocks: dict[int, Array] = {}
        self._locks: dict[int, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return copy.copy, (self._source,)  # a worker reads each span once, and has no use for keeping it

    @property
    def shape(self) -> tuple[int, int]:
        return self._source.shape

    def fingerprint(self) -> str:
        return self._source.fingerprint()

    def read(self, start: int, stop: int) -> Array:
        firsts = range(start - start % _BLOCK_SAMPLES, stop, _BLOCK_SAMPLES)
        return np.hstack([self.block(first)[:, max(start - first, 0) : stop - first] for first in firsts])

    def block(self, first: int) -> Array:
        with self._locks.setdefault(first, threading.Lock()):
            if first not in self._blocks:
                self._blocks[first] = self._source.read(first, min(first + _BLOCK_SAMPLES, self.shape[1]))
        return self._blocks[first]
