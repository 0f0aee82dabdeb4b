"""A signal recorded in pieces, laid out at their true times."""

import hashlib

import numpy as np

from ..arrays import Array, Span
from ..recordings.signals import Signal


class Gapped:
    """Piece `i` begins at sample `stored[i]` of `signal`, and belongs at sample `true[i]`."""

    def __init__(self, signal: Signal, stored: Array, true: Array) -> None:
        self.pieces = signal
        self._stored = np.asarray(stored, dtype=np.int64)
        lengths = np.diff(self._stored, append=signal.shape[1])
        # Rounding a start to a whole sample must not make a piece overlap the one before.
        self._true = self._stored + np.maximum.accumulate(np.asarray(true, dtype=np.int64) - self._stored)
        self._ends = self._true + lengths

    @property
    def shape(self) -> tuple[int, int]:
        return self.pieces.shape[0], int(self._ends[-1])

    def gaps(self, sfreq: float) -> list[Span]:
        """Return the seconds between the pieces."""
        between = zip(self._ends[:-1].tolist(), self._true[1:].tolist(), strict=True)
        return [(start / sfreq, stop / sfreq) for start, stop in between if stop > start]

    def read(self, start: int, stop: int) -> Array:
        data = np.full((self.shape[0], stop - start), np.nan)
        for piece in range(np.searchsorted(self._ends, start, "right"), np.searchsorted(self._true, stop)):
            low, high = max(start, int(self._true[piece])), min(stop, int(self._ends[piece]))
            shift = int(self._stored[piece] - self._true[piece])
            data[:, low - start : high - start] = self.pieces.read(low + shift, high + shift)
        return data

    def fingerprint(self) -> str:
        layout = self._stored.tobytes() + self._true.tobytes()
        return hashlib.sha256(self.pieces.fingerprint().encode() + layout).hexdigest()
