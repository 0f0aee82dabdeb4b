"""References, applied lazily, that keep a dead channel out of the live ones."""

import hashlib
from functools import cached_property

import numpy as np
import scipy.sparse

from ..arrays import Array
from .filters import flat_length, flat_samples
from .signals import Signal


class Referenced:
    """A signal whose channels are differences from other channels."""

    def __init__(self, source: Signal, sfreq: float) -> None:
        self._source, self._sfreq = source, sfreq

    def fingerprint(self) -> str:
        return self._source.fingerprint()

    def _read_marked(self, start: int, stop: int) -> tuple[Array, Array]:
        """Read samples, with NaN for infinities, and which of them are flat."""
        length = flat_length(self._sfreq)
        low, high = max(start - length, 0), min(stop + length, self._source.shape[1])
        data = self._source.read(low, high)
        data[np.isinf(data)] = np.nan
        inner = np.s_[:, start - low : stop - low]
        return data[inner], flat_samples(data, length)[inner]


class LessMean(Referenced):
    """Channels, each minus the mean of those in its group that are live at that sample.

    `groups` lists channels of the source, and `group_of` gives the group of each channel that is kept.
    """

    def __init__(self, source: Signal, sfreq: float, groups: list[list[int]], group_of: dict[int, int]) -> None:
        super().__init__(source, sfreq)
        self._groups, self._kept, self._group = groups, list(group_of), list(group_of.values())
        self._in_own_group = np.array([[channel in groups[group]] for channel, group in group_of.items()])
        ends = np.cumsum([0, *map(len, groups)])
        self._members = scipy.sparse.csr_array(
            (np.ones(ends[-1]), np.concatenate(groups), ends), (len(groups), source.shape[0])
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._kept), self._source.shape[1]

    def fingerprint(self) -> str:
        if self._groups == [list(range(self._source.shape[0]))]:
            return super().fingerprint()
        return hashlib.sha256(repr((super().fingerprint(), self._groups, self._kept, self._group)).encode()).hexdigest()

    def read(self, start: int, stop: int) -> Array:
        data, flat = self._read_marked(start, stop)
        live = ~(flat | np.isnan(data))
        # Offsets are averaged apart, so that a channel which drops out puts no step into the others.
        offsets, common = self._offsets
        counts = self._members @ live
        means = self._members @ np.where(live, data - offsets, 0.0) / np.maximum(counts, 1) + common
        own = data[self._kept]
        referenced = np.where(counts[self._group] > self._in_own_group, own - means[self._group], np.nan)
        return np.where(live[self._kept], referenced, own)

    @cached_property
    def _offsets(self) -> tuple[Array, Array]:
        """Each channel's level over a few seconds spread through the recording, and the mean of each group."""
        n_samples = self.shape[1]
        length = min(n_samples, round(self._sfreq) + 1)
        starts = np.linspace(0, n_samples - length, 8).astype(int)
        data, flat = map(np.hstack, zip(*(self._read_marked(s, s + length) for s in starts), strict=True))
        live = ~(flat | np.isnan(data))
        offsets = np.where(live, data, 0.0).sum(axis=1, keepdims=True) / np.maximum(live.sum(axis=1, keepdims=True), 1)
        return offsets, self._members @ offsets / np.maximum(self._members @ live.any(axis=1, keepdims=True), 1)


class Bipolar(Referenced):
    """The differences of pairs of channels. A pair is flat or missing whenever either member is."""

    def __init__(self, source: Signal, sfreq: float, pairs: list[tuple[int, int]]) -> None:
        super().__init__(source, sfreq)
        self._first, self._second = np.array(pairs).T

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._first), self._source.shape[1]

    def read(self, start: int, stop: int) -> Array:
        data, flat = self._read_marked(start, stop)
        return np.where(flat[self._first] | flat[self._second], 0.0, data[self._first] - data[self._second])
