"""Samples that belong to a file: checked against it on every read, and never sent to a worker with the job."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..errors import InputError
from ..recordings.signals import ArraySignal, Signal
from .pieces import Gapped
from .source import collecting

#: A signal with at most this many values is hashed when it is opened.
_HASHED_AT_ONCE = 2**23

Stamps = list[tuple[int, ...] | None]


class FileBacked:
    """A signal that refuses to be read once the samples in its `files` are other than when it was opened.

    A read compares only sizes and times of change. If they differ, the file is opened anew with `reopen` and
    hashed, so a new annotation stops nothing. A long file that was not hashed before it changed is refused.
    """

    def __init__(self, signal: Signal, name: str, files: list[Path], reopen: Callable[[], Signal] | None) -> None:
        self._name, self._files, self._reopen = name, files, reopen
        self._shape, self._digest = signal.shape, ""
        inner = signal.pieces if isinstance(signal, Gapped) else signal
        self._in_memory = isinstance(inner, ArraySignal)
        self._travels = not self._in_memory and getattr(inner, "travels", True)
        self._opened: tuple[Signal | None, Stamps] = signal, self._stamps()
        self._lock = threading.Lock()
        if not self._in_memory and signal.shape[0] * signal.shape[1] <= _HASHED_AT_ONCE:
            self.fingerprint()

    def __getstate__(self) -> dict[str, Any]:
        digest, (signal, stamps) = self.fingerprint(), self._opened
        return vars(self) | {"_digest": digest, "_opened": (signal if self._travels else None, stamps), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def read(self, start: int, stop: int) -> Array:
        return self._while_unchanged(lambda signal: signal.read(start, stop))

    def fingerprint(self) -> str:
        self._digest = self._digest or self._while_unchanged(lambda signal: signal.fingerprint())
        return self._digest

    def _while_unchanged(self, use: Callable[[Signal], Any]) -> Any:
        for _ in range(3):
            signal, stamps = self._current()
            result = use(signal)
            if self._in_memory or self._stamps() == stamps:
                return result
        raise self._changed()

    def _current(self) -> tuple[Signal, Stamps]:
        with self._lock:
            signal, known = self._opened
            stamps = known if signal and self._in_memory else self._stamps()
            if signal and stamps == known:
                return signal, stamps
            if not self._digest:
                raise self._changed()
            try:
                # Its warnings were given when the file was first read.
                with collecting():
                    signal = self._reopen() if self._reopen else signal
                trusted = stamps == known and not self._in_memory
                same = signal and signal.shape == self._shape and (trusted or signal.fingerprint() == self._digest)
            except (InputError, IndexError) as error:
                raise self._changed(str(error) if isinstance(error, InputError) else "") from error
            if not signal or not same:
                raise self._changed()
            self._opened = signal, stamps
            return signal, stamps

    def _stamps(self) -> Stamps:
        return [_stamp(file) for file in self._files]

    def _changed(self, cause: str = "") -> InputError:
        return InputError(f"{self._name} has changed since it was opened. {cause or 'Read it again.'}")


def _stamp(file: Path) -> tuple[int, ...] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
