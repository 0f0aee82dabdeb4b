"""Average and bipolar references, applied lazily, that keep a dead channel out of the live ones."""

import itertools
import re
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .filters import flat_length, flat_samples
from .signals import Signal

_LONGITUDINAL_CHAINS = (
    "fp1 f7 t7 p7 o1",
    "fp1 f3 c3 p3 o1",
    "fp2 f4 c4 p4 o2",
    "fp2 f8 t8 p8 o2",
    "fz cz pz",
)
_OLD_SCALP_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^(?:s?eeg|ecog|pol)[ _]+|[ _-]+(?:ref\d?|le|avg|g2|a[12]|m[12])$", re.IGNORECASE)
_CONTACT = re.compile(r"(.*?)(\d+)")
_DERIVATION = re.compile(r"[a-z']+(?:\d+|z)-[a-z']*(?:\d+|z)(?:[-_ ]\(?\d+\)?)?")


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


class Average(Referenced):
    """Each channel minus the mean of the channels that are live at that sample."""

    @property
    def shape(self) -> tuple[int, int]:
        return self._source.shape

    def read(self, start: int, stop: int) -> Array:
        data, flat = self._read_marked(start, stop)
        live = ~(flat | np.isnan(data))
        # Offsets are averaged apart, so that a channel which drops out puts no step into the others.
        offsets, common = self._offsets
        total = np.zeros(data.shape[1])
        for row, offset, alive in zip(data, offsets, live, strict=True):
            total += np.where(alive, row - offset, 0.0)
        return np.where(live, data - (total / np.maximum(live.sum(axis=0), 1) + common), data)

    @cached_property
    def _offsets(self) -> tuple[Array, float]:
        """Each channel's level over a few seconds spread through the recording, and their mean."""
        n_samples = self.shape[1]
        length = min(n_samples, round(self._sfreq) + 1)
        starts = np.linspace(0, n_samples - length, 8).astype(int)
        data, flat = map(np.hstack, zip(*(self._read_marked(s, s + length) for s in starts), strict=True))
        live = ~(flat | np.isnan(data))
        offsets = np.where(live, data, 0.0).sum(axis=1) / np.maximum(live.sum(axis=1), 1)
        return offsets, offsets.sum() / max(live.any(axis=1).sum(), 1)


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


def bipolar_pairs(channels: list[str]) -> tuple[list[tuple[int, int]], str]:
    """Choose the pairs of a bipolar montage from the channels' names, and say by which rule."""
    names = [_DECORATION.sub("", name).lower() for name in channels]
    if sum(bool(_DERIVATION.fullmatch(name)) for name in names) > len(names) / 2:
        raise InputError(f"The channels are bipolar already ({channels[0]}, ...). Leave out the bipolar reference.")

    scalp = {_OLD_SCALP_NAMES.get(name, name): index for index, name in enumerate(names)}
    if scalp.keys() & {"fz", "cz", "pz"} or scalp.keys() >= {"fp1", "fp2", "o1", "o2"}:
        links = (link for chain in _LONGITUDINAL_CHAINS for link in itertools.pairwise(chain.split()))
        pairs = [(scalp[a], scalp[b]) for a, b in links if a in scalp and b in scalp]
        if not pairs:
            raise InputError("No two channels are neighbours in the 10-20 system. Use the average reference.")
        return pairs, "the longitudinal chains of the 10-20 system"

    contacts = {(m[1], int(m[2])): index for index, name in enumerate(names) if (m := _CONTACT.fullmatch(name))}
    pairs = [(index, contacts[shaft, n + 1]) for (shaft, n), index in contacts.items() if (shaft, n + 1) in contacts]
    if pairs:
        return pairs, "consecutive contacts of each electrode"
    return list(itertools.pairwise(range(len(names)))), "consecutive channels of the file"
