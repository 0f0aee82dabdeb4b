"""Fourier coefficients of overlapping segments, for the measures that work on a band."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ...framework.arrays import Array
from ...framework.errors import InputError
from ...framework.measures.measure import Measure
from ...framework.measures.window import Window
from .settings import at_least, checked_band, require_samples

_DEFAULT_BAND = (1.0, 40.0)
#: Up to so many frequencies, one matrix product is faster than the FFT.
_MOST_BINS_BY_PRODUCT = 64


@dataclass(frozen=True)
class BandMeasure(Measure):
    """Welch's segments: half overlapping, each less its mean and under a Hann taper.

    Parameters
    ----------
    band : (low, high) in Hz, both included; by default 1 to 40 Hz.
    segment : samples per segment; by default one second, or a quarter of the window if that is less.
    """

    band: tuple[float, float] | None = None
    segment: int | None = None

    affinity = "positive"

    def __post_init__(self) -> None:
        at_least(self, segment=4)

    def resolve(self, sfreq: float, n_samples: int) -> Self:
        band, segment = self._settings(sfreq, n_samples)
        return replace(self, band=band, segment=segment)

    def _settings(self, sfreq: float, n_samples: int) -> tuple[tuple[float, float], int]:
        band = checked_band(self.band or (_DEFAULT_BAND if sfreq >= 2 * _DEFAULT_BAND[1] else None), sfreq)
        segment = self.segment or max(4, min(n_samples // 4, max(round(sfreq), 64)))
        # From one segment, any two channels are perfectly coherent.
        require_samples(
            n_samples, 2 * segment + segment % 2 if self.kind == "pair" else segment, sfreq, segment=segment
        )
        if not len(bins_in(band, segment, sfreq)):
            raise InputError(
                f"band={band} holds no frequency of a segment of {segment} samples, which are "
                f"{sfreq / segment:.3g} Hz apart. Use a wider band, or a longer segment or window."
            )
        return band, segment


def bins_in(band: tuple[float, float], segment: int, sfreq: float) -> Array:
    """Return the indices of a segment's frequencies in `band`, never the one at 0 Hz."""
    bins = np.arange(1, segment // 2 + 1)
    return bins[(bins >= band[0] * segment / sfreq - 1e-9) & (bins <= band[1] * segment / sfreq + 1e-9)]


def coefficients(window: Window, band: tuple[float, float], segment: int, rotation: int = 0) -> Array:
    """Return the standardised channels' coefficients as (frequency, real or imaginary part, segment, channel)."""
    signals = np.roll(window.standardized, rotation, axis=1) if rotation else window.standardized
    segments = sliding_window_view(signals, segment, axis=1)[:, :: segment - segment // 2].swapaxes(0, 1)
    # Less its first sample, a flat segment is exactly zero. Less its mean, it would keep a rounding error's phase.
    rows = np.subtract(segments, segments[..., :1], order="C").reshape(-1, segment)
    bins = bins_in(band, segment, window.sfreq)
    if len(bins) <= _MOST_BINS_BY_PRODUCT:
        parts = _basis(segment, bins[0], bins[-1]) @ rows.T
    else:
        spectrum = scipy.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * _taper(segment))
        parts = np.ascontiguousarray(spectrum[:, bins[0] : bins[-1] + 1].view(float).T)
    return parts.reshape(len(bins), 2, *segments.shape[:2])


def _taper(segment: int) -> Array:
    return 0.5 - 0.5 * np.cos(2 * np.pi / segment * np.arange(segment))


@functools.lru_cache(maxsize=8)
def _basis(segment: int, first: int, last: int) -> Array:
    """Return the rows that take out a segment's mean, taper it and transform it, all in one product."""
    angles = 2 * np.pi / segment * (np.outer(np.arange(first, last + 1), np.arange(segment)) % segment)
    rows = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, segment) * _taper(segment)
    return rows - rows.mean(axis=1, keepdims=True)
