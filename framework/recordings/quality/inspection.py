"""Runs every check of quality on one reading of the excerpts."""

import numpy as np

from ...arrays import Array
from ..filters import flat_length, flat_samples
from ..recording import Recording
from .amplifier import amplifier_faults
from .excerpts import FEWEST_SAMPLES, Excerpts, read_excerpts
from .finding import Finding
from .redundancy import redundant_channels
from .shared import mains_noise, shared_rise
from .spectra import spectra_of


def inspect_recording(recording: Recording) -> list[Finding]:
    """Look for bad or bridged channels, mains noise and a shared rise in amplitude.

    At most 24 excerpts of 2 s are read, outside gaps and bad spans, so a brief fault in a long
    recording can go unseen here. `compute` still checks every window.
    """
    sample, firsts, pieces = read_excerpts(recording)
    if not sample.size:
        return []
    names, sfreq = np.array(recording.channels, dtype=object), recording.sfreq
    missing = ~np.isfinite(sample)
    sample[missing] = np.nan
    length = min(flat_length(sfreq), max(sample.shape[2], 2))
    flat = flat_samples(sample.reshape(-1, sample.shape[2]), length).reshape(sample.shape)
    findings = list(amplifier_faults(sample, missing, flat, names))

    # Channels are compared with each other where all of them are live.
    spoiled = np.asarray((missing | flat).any(axis=2))
    usable = spoiled.mean(axis=1) <= 0.25
    live = ~spoiled[usable].any(axis=0)
    clean, names = sample[np.ix_(usable, live)] if spoiled.any() else sample, names[usable]
    if clean.size and clean.shape[2] >= FEWEST_SAMPLES:
        sizes = np.array([_standardize(channel) for channel in clean])
        spectra = spectra_of(clean, sfreq)
        findings += redundant_channels(clean.reshape(len(clean), -1), sizes, spectra, names)
        findings += mains_noise(spectra, sfreq, names, [step.get("notch") for step in recording.preprocessing])
        findings += shared_rise(Excerpts(clean, firsts[live], pieces[live]), sfreq, names)
    return findings


def _standardize(excerpts: Array) -> float:
    """Centre each excerpt and scale them to unit variance, in place. Return the standard deviation that they had."""
    excerpts -= excerpts.mean(axis=1, keepdims=True)
    # In two steps, so that no unit overflows when squared.
    excerpts /= (largest := np.abs(excerpts).max())
    excerpts /= (spread := excerpts.std())
    return largest * spread
