"""Detects mains noise, also where it is too faint to show in any one channel's spectrum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..preprocessing import MAINS, mains_lines
from ..recording import Recording
from .excerpts import read_excerpts
from .spectra import Spectra, spectra_of

#: A line is present if its score, in standard deviations of the spectrum around it, exceeds this.
_PRESENT = 6.0
#: Among many files, one line must be this clear, or a line must be present in this share of the files.
_BEYOND_DOUBT, _SHARE_OF_FILES = 10.0, 0.1
_HARMONICS = 4
#: In frequency bins: the band around a line, and the distances from it at which the background is taken.
_BAND, _FLANK = 24, np.arange(3, 8)
_CHANNELS_AT_ONCE = 32
_WIDEST_BIN = 2.0


@dataclass(frozen=True)
class MainsEvidence:
    """How far the lines of each mains frequency stand out in one recording, in standard deviations.

    A score is 0 where the recording is too short or its rate too low to show the line.
    """

    fundamental_50: float = 0.0
    harmonics_50: float = 0.0
    fundamental_60: float = 0.0
    harmonics_60: float = 0.0

    def scores(self) -> dict[float, float]:
        """Return the score of each mains frequency."""
        fundamentals = self.fundamental_50, self.fundamental_60
        # If a fundamental is present, a line at a harmonic of the other frequency is an alias or comes from a device.
        if max(fundamentals) > _PRESENT:
            return dict(zip(MAINS, fundamentals, strict=True))
        return dict(zip(MAINS, np.maximum(fundamentals, (self.harmonics_50, self.harmonics_60)).tolist(), strict=True))


def mains_evidence(recording: Recording) -> MainsEvidence:
    """Score the lines at 50 and 60 Hz and their harmonics, from at most 24 excerpts of 2 s."""
    data = read_excerpts(recording).data
    if not data.size:
        return MainsEvidence()
    data[~np.isfinite(data).all(axis=2)] = 0.0
    data -= data[..., :1].copy()
    largest = np.abs(data).max(axis=(1, 2), keepdims=True)
    data /= np.where(largest > 0, largest, 1.0)
    return evidence_in(spectra_of(data, recording.sfreq), recording.sfreq)


def evidence_in(spectra: Spectra, sfreq: float) -> MainsEvidence:
    """Score the lines in the spectra of a recording's excerpts."""
    scores = []
    for mains in MAINS:
        found = [line_score(spectra, line) for line in mains_lines(mains, sfreq)[:_HARMONICS]] or [0.0]
        scores += [found[0], max(found[1:], default=0.0)]
    return MainsEvidence(*scores)


def mains_frequencies(evidence: Sequence[MainsEvidence]) -> list[float]:
    """Choose the frequencies to remove from all files alike: none, 50 Hz, 60 Hz, or both if the sites differ."""
    scores = {mains: np.array([each.scores()[mains] for each in evidence]) for mains in MAINS}
    return [
        mains
        for mains, found in scores.items()
        if found.size and (found.max() > _BEYOND_DOUBT or np.mean(found > _PRESENT) >= _SHARE_OF_FILES)
    ]


def line_score(spectra: Spectra, line: float) -> float:
    """Return how far the strongest spatial component at `line` Hz exceeds those of the frequencies beside it."""
    frequencies = spectra.frequencies
    if len(frequencies) < 2 or frequencies[1] > _WIDEST_BIN or line > frequencies[-1]:
        return 0.0
    centre = round(line / frequencies[1])
    first = max(centre - _BAND, 2)
    band, centre = spectra.values[..., first : centre + _BAND + 1], centre - first
    # Each excerpt counts alike, or a seizure would drown the line.
    level = np.median(np.abs(band), axis=2, keepdims=True)
    band = (band / np.where(level > 0, level, np.inf))[level.any(axis=(1, 2))]
    if not len(band):
        return 0.0
    # The covariance of a set of channels needs many more coefficients than channels.
    sets = np.array_split(band, math.ceil(len(band) / min(_CHANNELS_AT_ONCE, 2 * band.shape[1])))
    curves = np.array([_strongest_component(channels) for channels in sets])
    return max(_prominence(curve, centre) for curve in (*curves, curves.mean(axis=0)))


def _strongest_component(band: Array) -> Array:
    """Return the log power of the strongest component in each bin of (channels, excerpts, bins), after whitening.

    Whitening over the whole band removes what the channels share at all its frequencies, such as the reference.
    """
    flat = band.reshape(len(band), -1)
    values, vectors = np.linalg.eigh(flat @ flat.conj().T)
    # The floor keeps the rounding errors of linearly dependent channels from being amplified.
    white = (vectors / np.sqrt(np.maximum(values, 1e-6 * values[-1]))).conj().T @ flat
    largest = np.linalg.svd(white.reshape(band.shape).transpose(2, 0, 1), compute_uv=False)[:, 0]
    return 2 * np.log(np.maximum(largest, 1e-30))


def _prominence(curve: Array, centre: int) -> float:
    """Return the height of `curve` at `centre` over its higher flank, in robust standard deviations."""
    flanks = [curve[side[(side >= 0) & (side < len(curve))]] for side in (centre - _FLANK, centre + _FLANK)]
    background = max(np.median(flank) for flank in flanks if len(flank))
    # Under a Hann taper, bins that are two apart are nearly independent.
    beside = np.delete(curve, np.s_[max(centre - 2, 0) : centre + 3])
    steps = np.abs(beside[2:] - beside[:-2])
    return float((curve[centre] - background) / max(np.quantile(steps, 0.8) / (1.28 * math.sqrt(2)), 0.01))
