"""Samples that had to be read into memory, but need not travel to a worker with the job."""

import threading
import warnings
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..errors import DataWarning, InputError
from ..recordings.signals import ArraySignal, Signal
from .formats.dispatch import existing, open_file
from .pieces import Gapped


def holds_samples(signal: Signal) -> bool:
    """Tell whether a signal would pickle with all its samples."""
    return isinstance(signal.pieces if isinstance(signal, Gapped) else signal, ArraySignal)


class Reloaded:
    """A signal that pickles as the way to open its file, and reads that again when first used."""

    def __init__(
        self, signal: Signal, path: Path, options: tuple[float | None, str | None, str | None], indices: list[int]
    ) -> None:
        self._signal: Signal | None = signal
        self._path, self._options, self._indices = path, options, indices
        self._shape, self._digest = signal.shape, ""
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_digest": self.fingerprint(), "_signal": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def read(self, start: int, stop: int) -> Array:
        return self._loaded().read(start, stop)

    def fingerprint(self) -> str:
        self._digest = self._digest or self._loaded().fingerprint()
        return self._digest

    def _loaded(self) -> Signal:
        with self._lock:
            if self._signal is None:
                with warnings.catch_warnings():
                    # They were given when the file was first read.
                    warnings.simplefilter("ignore", DataWarning)
                    source = open_file(existing(self._path), *self._options)
                    signal = source.pick(self._indices) if max(self._indices) < len(source.traces) else None
                if signal is None or signal.fingerprint() != self._digest:
                    raise InputError(f"{self._path.name} has changed since it was opened. Read it again.")
                self._signal = signal
            return self._signal
