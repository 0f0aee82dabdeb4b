"""Surrogate signals, and the rank p-value that they give."""

import numpy as np

from ..arrays import Array

_IAAFT_ROUNDS = 100


def time_shifts(n_samples: int, count: int) -> Array:
    """Space `count` rotations, at most ``n_samples - 1``, evenly around a window.

    With the observed alignment they form a cycle in which no member is special, so its rank is
    uniform for independent signals. Leaving out the shifts near zero would break that: close
    shifts give close values, and the observed one alone would have no neighbours to beat.
    """
    return np.rint(np.arange(1, count + 1) * n_samples / (count + 1)).astype(int)


def phase_randomized(data: Array, rng: np.random.Generator) -> Array:
    """Give each channel random Fourier phases, keeping its power spectrum."""
    n_samples = data.shape[1]
    spectrum = np.fft.rfft(data)
    free = spectrum[:, 1 : (n_samples + 1) // 2]  # the terms at 0 Hz and at half the rate must stay real
    free *= np.exp(2j * np.pi * rng.random(free.shape))
    return np.fft.irfft(spectrum, n_samples)


def iaaft(data: Array, rng: np.random.Generator) -> Array:
    """Reorder each channel's values so that its spectrum is nearly kept (Schreiber and Schmitz 1996)."""
    values, amplitudes = np.sort(data), np.abs(np.fft.rfft(data))
    surrogate = rng.permuted(data, axis=1)
    moving = np.arange(len(data))
    for _ in range(_IAAFT_ROUNDS):
        spectrum = np.fft.rfft(surrogate[moving])
        size = np.abs(spectrum)
        shaped = np.fft.irfft(spectrum * (amplitudes[moving] / np.where(size > 0, size, 1)), data.shape[1])
        np.put_along_axis(shaped, np.argsort(shaped), values[moving], axis=1)
        changed = (shaped != surrogate[moving]).any(axis=1)
        surrogate[moving] = shaped
        moving = moving[changed]
        if not len(moving):
            break
    return surrogate


CHANNEL_SURROGATES = {"iaaft": iaaft, "phase": phase_randomized}


class RankTest:
    """Counts the surrogates that are at least as strong as what was observed."""

    def __init__(self, observed: Array) -> None:
        # A surrogate that differs by rounding alone is a tie, and a tie counts against the link.
        self._bar = observed - 1e-9 * np.abs(observed)
        self._valid = np.zeros(observed.shape)
        self._reached = np.zeros(observed.shape)

    def add(self, surrogate: Array) -> None:
        """Count one surrogate. Where it is NaN, it is left out."""
        self._valid += ~np.isnan(surrogate)
        self._reached += surrogate >= self._bar

    def p_values(self) -> Array:
        """Return (1 + surrogates at least as strong) / (1 + surrogates)."""
        return np.where(np.isnan(self._bar) | (self._valid == 0), np.nan, (1 + self._reached) / (1 + self._valid))
