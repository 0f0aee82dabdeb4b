"""Signals with a known driver or with none, on real and simulated backgrounds."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.signal

import interdep

SFREQ, SECONDS = 256, 64
#: Channel 0 is the driver, the next three follow it, and the others are bystanders.
CHANNELS, FOLLOWERS = 8, slice(1, 4)
#: Each follower draws its lag in seconds, and the driver's size as a share of its own, from these ranges.
LAGS, STRENGTHS = (0.008, 0.04), (0.4, 1.0)
PLANTED = ("plain", "amplitudes", "slow driver", "fast driver", "noisy driver", "rhythm", "nonlinear", "reference")
UNRELATED = ("plain", "amplitudes", "spectra", "reference", "reference and spectra")
_MARGIN = SFREQ
_LENGTH = SECONDS * SFREQ + _MARGIN

#: Draws so many unrelated signals, as (signals, samples).
Background = Callable[[int, np.random.Generator], np.ndarray]


def noise(count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw AR(1) noise with poles from 0.8 to 0.98."""
    poles = rng.uniform(0.8, 0.98, count)
    return np.array([scipy.signal.lfilter([1], [1, -pole], rng.standard_normal(_LENGTH)) for pole in poles])


def real(tree: Path) -> Background:
    """Return a background that takes each signal from a stretch of its own in the recordings of a BIDS tree."""
    stretches = []
    for file in sorted(tree.glob("sub-*/*/*.edf")):
        recording = interdep.read(file)
        for start in np.arange(0, recording.duration - _LENGTH / SFREQ - 1, _LENGTH / SFREQ + 1):
            data = recording.get_data(start, start + _LENGTH / SFREQ + 1)
            stretches.append((data[np.isfinite(data).all(axis=1) & (data.std(axis=1) > 0)], round(recording.sfreq)))

    def draw(count: int, rng: np.random.Generator) -> np.ndarray:
        chosen = (stretches[index] for index in rng.choice(len(stretches), count, replace=False))
        return np.array([_cleaned(data[rng.integers(len(data))], sfreq) for data, sfreq in chosen])

    return draw


def _cleaned(signal: np.ndarray, sfreq: int) -> np.ndarray:
    """Resample, and remove drift and mains noise, which would link stretches that are otherwise unrelated."""
    signal = scipy.signal.resample_poly(signal - signal.mean(), SFREQ, sfreq)
    for mains in (50, 60, 100, 120):
        signal = scipy.signal.filtfilt(*scipy.signal.iirnotch(mains, 30, SFREQ), signal)
    return scipy.signal.sosfiltfilt(scipy.signal.butter(2, 0.5, "highpass", fs=SFREQ, output="sos"), signal)[:_LENGTH]


def scene(background: Background, condition: str, planted: bool, rng: np.random.Generator) -> interdep.Recording:
    """Make one recording. Spectra are shaped before the coupling, so that no filter changes a lag."""
    *own, reference = _unit(background(CHANNELS + 1, rng))
    signals = np.array(own)
    if condition == "slow driver":
        signals[0], signals[1:] = _slow(signals[0]), _fast(signals[1:])
    elif condition == "fast driver":
        signals[0], signals[1:] = _fast(signals[0]), _slow(signals[1:])
    elif condition == "rhythm":
        peak = scipy.signal.iirpeak(rng.uniform(4, 12), 5, SFREQ)
        signals[0] = _unit(signals[0] + 3 * _unit(scipy.signal.lfilter(*peak, signals[0])))
    elif "spectra" in condition:
        signals[0::3], signals[1::3] = _slow(signals[0::3]), _fast(signals[1::3])
    if planted:
        _plant(signals, _unit(np.abs(signals[0])) if condition == "nonlinear" else signals[0], rng)
    if condition == "noisy driver":
        signals[0] += 0.5 * rng.standard_normal(_LENGTH)
    if "amplitudes" in condition:
        signals *= rng.permutation(np.geomspace(0.2, 5, CHANNELS))[:, None]
    if "reference" in condition:
        signals = signals * rng.uniform(0.5, 2, (CHANNELS, 1)) - reference
    return interdep.Recording(signals[:, _MARGIN:], SFREQ)


def montage(recording: interdep.Recording, rng: np.random.Generator) -> interdep.Recording:
    """Plant a driver in two minutes of a whole montage, whose channels keep their real links. They are shuffled."""
    start = rng.uniform(0, recording.duration - 120)
    data = scipy.signal.resample_poly(recording.get_data(start, start + 120), SFREQ, round(recording.sfreq), axis=1)
    signals = rng.permutation(_unit(data))
    _plant(signals, signals[0], rng)
    return interdep.Recording(signals, SFREQ)


def _plant(signals: np.ndarray, drive: np.ndarray, rng: np.random.Generator) -> None:
    for follower in signals[FOLLOWERS]:
        follower += rng.uniform(*STRENGTHS) * np.roll(drive, round(rng.uniform(*LAGS) * SFREQ))


def _unit(signals: np.ndarray) -> np.ndarray:
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return centred / centred.std(axis=-1, keepdims=True)


def _slow(signals: np.ndarray) -> np.ndarray:
    return _unit(scipy.signal.lfilter([1], [1, -0.8], signals))


def _fast(signals: np.ndarray) -> np.ndarray:
    return _unit(scipy.signal.lfilter([1, -0.8], [1], signals))
