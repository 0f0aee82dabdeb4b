"""Coherence, PLV and wPLI: each is taken across segments at every frequency, then averaged over the band."""

from dataclasses import dataclass

import numpy as np

from ...framework.arrays import Array
from ...framework.measures.window import Window
from ..common.welch import BandMeasure, coefficients

_TINY = 1e-300
#: An imaginary part below this share of the cross-spectrum is the rounding of a zero lag.
_NO_LAG = 1e-9


@dataclass(frozen=True)
class CrossSpectral(BandMeasure):
    """A function of two channels' coefficients x and y, each (channels, segments), at one frequency."""

    range = (0, 1)
    pairwise = True

    def compute(self, window: Window) -> Array:
        return self.compute_shifted(window, 0)

    def compute_shifted(self, window: Window, shift: int) -> Array:
        settings = self._settings(window.sfreq, window.n_samples)
        sources, targets = (window.shared(coefficients, *settings, rotation) for rotation in (shift, 0))
        return np.minimum(sum(map(self._at_frequency, sources, targets)) / len(targets), 1)

    def _at_frequency(self, x: Array, y: Array) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Coherence(CrossSpectral):
    """Magnitude-squared coherence, |Sxy|² / (Sxx Syy), averaged over a band."""

    name = "coherence"
    reference = "Bendat and Piersol (1986), Random Data: Analysis and Measurement Procedures, 2nd edition"

    def _at_frequency(self, x: Array, y: Array) -> Array:
        x, y = (z / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), _TINY) for z in (x, y))
        return np.abs(x @ y.conj().T) ** 2


@dataclass(frozen=True)
class PLV(CrossSpectral):
    """Phase-locking value, |mean of Sxy / |Sxy||, averaged over a band."""

    name = "plv"
    reference = "Lachaux et al. (1999), Measuring phase synchrony in brain signals, Human Brain Mapping 8, 194-208"

    def _at_frequency(self, x: Array, y: Array) -> Array:
        x, y = (z / np.maximum(np.abs(z), _TINY) for z in (x, y))
        return np.abs(x @ y.conj().T) / x.shape[1]


@dataclass(frozen=True)
class WPLI(CrossSpectral):
    """Weighted phase-lag index, |mean of Im Sxy| / mean of |Im Sxy|, averaged over a band.

    It ignores coupling without lag, and so volume conduction. Identical channels have 0.
    """

    name = "wpli"
    cluster_with = "plv"
    reference = "Vinck et al. (2011), NeuroImage 55, 1548-1565"

    def _at_frequency(self, x: Array, y: Array) -> Array:
        total = np.zeros((len(x), len(y)))
        for a, b in zip(x.T, y.T, strict=True):
            total += np.abs(np.outer(a.imag, b.real) - np.outer(a.real, b.imag))
        lagged = total > _NO_LAG * (np.abs(x) @ np.abs(y).T)
        return np.divide(np.abs((x @ y.conj().T).imag), total, out=np.zeros_like(total), where=lagged)
