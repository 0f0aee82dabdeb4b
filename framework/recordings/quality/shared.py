"""What links channels without any coupling: mains, and a shared rise in amplitude."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.special

from ...arrays import Array
from ...errors import listing
from .excerpts import Excerpts
from .finding import Finding, percent
from .spectra import Spectra, spectra_of

#: How many times a line exceeds the spectrum beside it: in one channel, or in half of them.
_MAINS_PEAK, _WIDESPREAD_PEAK = 10, 4
_LOUD_SHARE = 0.05
#: Of the power of the second difference, which is about what an autoregressive model is left to explain.
_FAINT_SHARE = 0.001
_RISE, _BROADBAND_RISE, _RISING_SHARE = 2, 1.5, 0.75
#: Far below the rounding of signals with unit variance.
_TINY = 1e-60


def mains_noise(spectra: Spectra, sfreq: float, names: Array, notched: list[float | None]) -> Iterator[Finding]:
    """Look for a line at 50 or 60 Hz, or at twice or three times that. `notched` holds the notches applied so far."""
    power = np.abs(spectra.values) ** 2
    held = {mains: _line_shares(power, spectra.frequencies, sfreq, mains) for mains in (50, 60)}
    known = {mains for mains in held if mains in notched or held[mains][0].any()}
    # Where the mains is known, a line at a harmonic of the other one is an alias, or comes from some device.
    for mains in sorted(known or held):
        shares = held[mains].sum(axis=0)
        if shares.any():
            noisy, most = names[shares > 0], percent(shares.max())
            message = (
                f"Mains noise at {mains} Hz holds up to {most} of the power in {listing(noisy)}, and would link the "
                "channels that share it."
                if shares.max() > _LOUD_SHARE
                else f"There is faint mains noise at {mains} Hz or its harmonics in {listing(noisy)}. It holds {most} "
                "of the power, but that can make links in whitened signals and in autoregressive measures."
            )
            yield Finding("mains", tuple(noisy), message, f"--notch {mains}")


def _line_shares(power: Array, frequencies: Array, sfreq: float, mains: int) -> Array:
    """Return the share of the power in each line, as (harmonics, channels), with zero where there is no line."""
    width = max(1.0, 2 * frequencies[1]) if len(frequencies) > 1 else math.inf
    mean, shares = power.mean(axis=1), np.zeros((3, len(power)))
    rough = mean * np.sin(np.pi * frequencies / sfreq) ** 4
    # Few excerpts give a ragged spectrum. Chance passes this ratio once in a million.
    ragged = scipy.special.fdtri(2 * power.shape[1], 6 * power.shape[1], 1 - 1e-6)
    for harmonic, hz in enumerate((mains, 2 * mains, 3 * mains)):
        # The notch filter needs some room below half the rate.
        if hz + 3 * width > sfreq / 2 or width > 4:
            break
        offset = (frequencies - hz) / width
        line, ratio = np.abs(offset) <= 1, _peak_ratio(power, offset)
        share = mean[:, line].sum(axis=1) / (mean[:, frequencies >= 1].sum(axis=1) + _TINY)
        widespread = ratio > max(_WIDESPREAD_PEAK, ragged)
        sharp = widespread if widespread.mean() >= 0.5 else ratio > max(_MAINS_PEAK, ragged)
        faint = sharp & (rough[:, line].sum(axis=1) > _FAINT_SHARE * rough.sum(axis=1))
        loud = (ratio > 3 * _MAINS_PEAK) & (share > _LOUD_SHARE)
        shares[harmonic] = share * (faint | loud)
    return shares


def _peak_ratio(power: Array, offset: Array) -> Array:
    """Divide each channel's peak by the higher of its two flanks. `offset` is 1 at the edge of the line."""
    near = np.abs(offset) <= 8
    power, offset, distance = power[..., near], offset[near], np.abs(offset[near])
    # Each excerpt counts alike, or a seizure would drown the line.
    level = power[..., distance > 1].mean(axis=2, keepdims=True)
    mean = (power / (level + _TINY)).mean(axis=1)
    flanks = [mean[:, (side > 1) & (side <= 3)].mean(axis=1) for side in (offset, -offset)]
    return mean[:, distance <= 0.5].max(axis=1) / (np.maximum(*flanks) + _TINY)


def shared_rise(excerpts: Excerpts, sfreq: float, names: Array) -> Iterator[Finding]:
    """Look for most channels growing louder or quieter together, between halves of adjacent excerpts."""
    half = excerpts.data.shape[2] // 2
    spectra = spectra_of(excerpts.data[..., : 2 * half].reshape(len(names), -1, half), sfreq)
    band, broad = spectra.eeg_band(), spectra.between(1, 100)
    if len(names) < 2 or band.shape[2] < 16:
        return
    loudness = np.log(np.linalg.norm(band, axis=2) + _TINY)
    # A steady rhythm waxes and wanes too, but its mean logarithm over all frequencies hardly moves.
    broadband = np.log(np.abs(broad) + _TINY).mean(axis=2)
    firsts, pieces = (excerpts.firsts[:, None] + [0, half]).ravel(), excerpts.pieces.repeat(2)
    apart = firsts - firsts[:, None]
    early, late = np.nonzero((apart > 0) & (apart < 4 * half) & (pieces == pieces[:, None]))
    change = loudness[:, late] - loudness[:, early]
    typical = np.median(change, axis=0)
    sign = np.sign(typical)
    shared = np.mean(sign * change > math.log(_RISE), axis=0) >= _RISING_SHARE
    shared &= np.median(sign * (broadband[:, late] - broadband[:, early]), axis=0) > math.log(_BROADBAND_RISE)
    if shared.any():
        largest = np.argmax(shared * np.abs(typical))
        start, stop = firsts[early[largest]] / sfreq, (firsts[late[largest]] + half) / sfreq
        yield Finding(
            "rise",
            tuple(names),
            f"The amplitude of most channels {'rises' if sign[largest] > 0 else 'falls'} together, "
            f"{math.exp(abs(typical[largest])):.1f}-fold between {start:.0f} and {stop:.0f} s, and may do so at other "
            "times. A shared rise or fall in amplitude causes links even between independent channels. Trust a link "
            "only if it also shows in windows of steady amplitude.",
        )
