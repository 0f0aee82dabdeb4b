"""Notices when the array behind a recording is changed during a run. A file's own reader does that for a file."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .recording import Recording, signal_of
from .signals import ArraySignal

_VALUES_GLANCED_AT = 2**14


class ChangedInputError(InputError):
    """The samples changed at an unknown moment, so nothing that this run computed can be trusted."""


class Steadiness:
    """Remembers a recording's arrays well enough to tell that they have changed."""

    def __init__(self, recording: Recording) -> None:
        self._arrays = list(_arrays(signal_of(recording)))
        self._glance, self._sums = self._some_samples(), self._summed()

    def glance(self) -> None:
        """Compare some samples, which is cheap enough for every chunk."""
        _require(self._some_samples() == self._glance)

    def check(self) -> None:
        """Compare all samples."""
        self.glance()
        _require(self._summed() == self._sums)

    def _some_samples(self) -> list[bytes]:
        return [array[:, :: math.ceil(array.size / _VALUES_GLANCED_AT)].tobytes() for array in self._arrays]

    def _summed(self) -> list[bytes]:
        # The bits as whole numbers, so that neither NaN nor rounding hides a change.
        bits = (array.view(f"u{array.itemsize}") for array in self._arrays if array.itemsize <= 8)
        return [each.sum(axis=1, dtype=np.uint64).tobytes() for each in bits]


def _arrays(signal: Any) -> Iterator[Array]:
    if isinstance(signal, ArraySignal):
        yield signal._data
    for part in getattr(signal, "__dict__", {}).values():
        if hasattr(part, "fingerprint"):
            yield from _arrays(part)


def _require(steady: bool) -> None:
    if not steady:
        raise ChangedInputError(
            "The array of the recording was changed during the run, so nothing of this run is kept. "
            "Give Recording a copy of it, and run again."
        )
