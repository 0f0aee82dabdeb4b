"""Zero-phase FIR filters and resampling, applied lazily."""

import hashlib
import math
import threading
from collections import OrderedDict
from typing import Any

import numpy as np
import scipy.signal

from .arrays import Array
from .signals import Signal

#: A channel that holds one value for this long is taken as disconnected while it does.
_FLAT_SECONDS = 0.25
_FLAT_SAMPLES_AT_LEAST = 32
_BLOCK_SAMPLES = 2**13
_BLOCKS_KEPT = 4


def flat_length(sfreq: float) -> int:
    """Return how many equal samples in a row mean that a channel is flat."""
    return max(_FLAT_SAMPLES_AT_LEAST, round(_FLAT_SECONDS * sfreq))


def flat_samples(data: Array, length: int) -> Array:
    """Mark the samples that belong to a run of at least `length` equal values."""
    flat = np.zeros(data.shape, dtype=bool)
    repeats = data[:, 1:] == data[:, :-1]
    for channel in np.flatnonzero(repeats.sum(axis=1) >= length - 1):
        runs = np.diff(np.flatnonzero(np.r_[True, ~repeats[channel], True]))
        flat[channel] = np.repeat(runs >= length, runs)
    return flat


def fir_taps(sfreq: float, low: Any, high: Any, **transitions: float) -> Array:
    """Design MNE's default filter, then make its gain at 0 Hz exactly one or zero."""
    from mne.filter import create_filter

    taps = create_filter(None, sfreq, low, high, verbose="error", **transitions)
    # An offset of 60,000 would otherwise leak through the ripple of the stop band.
    taper = np.hamming(len(taps))
    return taps + (round(taps.sum()) - taps.sum()) * taper / taper.sum()


def resampling_taps(up: int, down: int) -> Array:
    """Design SciPy's default polyphase filter, with a gain of exactly one in every branch."""
    rate = max(up, down)
    taps = scipy.signal.firwin(20 * rate + 1, 1 / rate, window=("kaiser", 5.0))
    # Unequal branches would turn each channel's offset into a tone that all channels share.
    for branch in range(up):
        taps[branch::up] /= up * taps[branch::up].sum()
    return taps


class Filtered:
    """A signal passed through `taps`, with its rate changed by ``up / down``.

    Work is done in blocks at fixed places, so a sample has the same value to the last bit
    however it is asked for. Missing samples stay missing and spread no further, and flat
    stretches stay exactly flat.
    """

    def __init__(self, source: Signal, sfreq: float, taps: Array, up: int = 1, down: int = 1) -> None:
        self._source, self._sfreq, self._taps, self._up, self._down = source, sfreq, taps, up, down
        # Twice the filter's reach: what fills a hole may come from as far beyond it again.
        reach = max(len(taps) // up + 2, flat_length(sfreq))
        self._margin = math.ceil(reach / down) * down
        self._block = math.ceil(max(_BLOCK_SAMPLES, 4 * reach) / down) * up
        self._kept: OrderedDict[int, Array] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Filtered, (self._source, self._sfreq, self._taps, self._up, self._down)

    @property
    def shape(self) -> tuple[int, int]:
        n_channels, n_samples = self._source.shape
        return n_channels, -(-n_samples * self._up // self._down)

    def fingerprint(self) -> str:
        # The taps' last bits differ between machines, and would keep a run from resuming on another.
        design = len(self._taps), self._up, self._down, f"{np.abs(self._taps).sum():.6g}"
        return hashlib.sha256(repr((self._source.fingerprint(), design)).encode()).hexdigest()

    def read(self, start: int, stop: int) -> Array:
        data = np.empty((self.shape[0], stop - start))
        for first in range(start - start % self._block, stop, self._block):
            low, high = max(start, first), min(stop, first + self._block)
            data[:, low - start : high - start] = self._cached(first)[:, low - first : high - first]
        return data

    def _cached(self, first: int) -> Array:
        with self._lock:
            block = self._kept.get(first)
        if block is None:
            block = self._compute(first)
            with self._lock:
                self._kept[first] = block
                if len(self._kept) > _BLOCKS_KEPT:
                    self._kept.popitem(last=False)
        return block

    def _compute(self, first: int) -> Array:
        up, down, n_source = self._up, self._down, self._source.shape[1]
        wanted = np.arange(first, min(first + self._block, self.shape[1]))
        start = first // up * down - self._margin
        stop = (first + self._block) // up * down + self._margin
        low, high = max(start, 0), min(stop, n_source)
        data = self._source.read(low, high)
        missing = ~np.isfinite(data)
        flat = flat_samples(data, flat_length(self._sfreq))
        _fill_from_nearest(data, missing)

        padding = (low - start, min(stop - high, self._margin))
        padded = np.pad(data, ((0, 0), padding), mode="reflect", reflect_type="odd")
        if up == down:
            filtered = scipy.signal.fftconvolve(padded, self._taps[None], mode="same", axes=1)
        else:
            filtered = scipy.signal.resample_poly(padded, up, down, axis=1, window=self._taps)
        block = filtered[:, self._margin // down * up :][:, : len(wanted)].copy()

        under = wanted * down // up - low
        if flat.any():
            np.copyto(block, data[:, under] * round(self._taps.sum()), where=flat[:, under])
        if missing.any():
            block[np.logical_or.reduceat(missing[:, : -(-(wanted[-1] + 1) * down // up) - low], under, axis=1)] = np.nan
        return block


def _fill_from_nearest(data: Array, missing: Array) -> None:
    for channel in np.flatnonzero(missing.any(axis=1)):
        known, holes = np.flatnonzero(~missing[channel]), np.flatnonzero(missing[channel])
        if len(known):
            data[channel, holes] = data[channel, known[np.searchsorted((known[1:] + known[:-1]) / 2, holes)]]
        else:
            data[channel] = 0.0
