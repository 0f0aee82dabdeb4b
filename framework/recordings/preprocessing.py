"""Checks preprocessing settings and chains the lazy steps: notch, resampling, band, reference."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, finite, listing, positive
from .filters import Filtered, fir_taps, resampling_taps
from .references import Average, Bipolar, bipolar_pairs
from .signals import Signal

_NOTCH_HALF_WIDTH = 0.5
_NOTCH_TRANSITION = 2.0


@dataclass
class Preprocessed:
    """A signal with its rate and names, and the record of what was done to it."""

    signal: Signal
    sfreq: float
    channels: list[str]
    splices: list[float]
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def filter(self, taps: Array, up: int = 1, down: int = 1) -> None:
        self.signal = Filtered(self.signal, self.sfreq, self.splices, taps, up, down)


def preprocess(state: Preprocessed, notch: Any, band: Any, resample: Any, reference: Any) -> None:
    """Wrap the signal in each step that is asked for."""
    if notch is not None:
        _notch(state, positive("notch", notch))
    if resample is not None:
        _resample(state, positive("resample", resample))
    if band is not None:
        _band(state, band)
    if reference is not None:
        _reference(state, reference)


def _notch(state: Preprocessed, mains: float) -> None:
    reach = _NOTCH_HALF_WIDTH + _NOTCH_TRANSITION
    lines = np.arange(mains, state.sfreq / 2 - reach, mains)
    if mains <= 2 * reach or not len(lines):
        raise InputError(
            f"notch={mains:g} Hz is outside what a rate of {state.sfreq:g} Hz allows "
            f"({2 * reach:g} to {state.sfreq / 2 - reach:g} Hz). Give the mains frequency, or leave it out."
        )
    transitions = {"l_trans_bandwidth": _NOTCH_TRANSITION, "h_trans_bandwidth": _NOTCH_TRANSITION}
    state.filter(fir_taps(state.sfreq, lines + reach, lines - reach, **transitions))
    state.settings["notch"] = mains
    state.notes.append(f"Notch filter at {listing(f'{line:g}' for line in lines)} Hz.")


def _resample(state: Preprocessed, rate: float) -> None:
    ratio = Fraction(rate / state.sfreq).limit_denominator(2048)
    if not 1 / 1000 <= ratio <= 100:
        raise InputError(f"resample={rate:g} Hz is too far from the rate of {state.sfreq:g} Hz. It is in Hz.")
    if ratio == 1:
        return
    up, down = ratio.as_integer_ratio()
    state.filter(resampling_taps(up, down), up, down)
    state.notes.append(f"Resampled from {state.sfreq:g} Hz to {state.sfreq * up / down:g} Hz.")
    state.sfreq = state.settings["resample"] = state.sfreq * up / down


def _band(state: Preprocessed, band: Any) -> None:
    if np.shape(band) != (2,):
        raise InputError(f"band must be (low, high) in Hz, not {band!r}.")
    low, high = (None if edge is None else finite("An edge of the band", edge) for edge in band)
    nyquist = state.sfreq / 2
    if not (low or high) or not 0 <= (low or 0) < (nyquist if high is None else high) or (high or 0) >= nyquist:
        raise InputError(
            f"band={tuple(band)} must be (low, high) with 0 <= low < high < {nyquist:g} Hz, half the rate of "
            f"{state.sfreq:g} Hz. One edge may be left open."
        )
    state.filter(fir_taps(state.sfreq, low or None, high))
    state.settings["band"] = [low, high]
    edges = [f"{word} {edge:g} Hz" for word, edge in (("above", low), ("below", high)) if edge]
    state.notes.append(f"Filtered to keep what is {' and '.join(edges)}.")


def _reference(state: Preprocessed, reference: Any) -> None:
    if reference not in ("average", "bipolar"):
        raise InputError(f"reference must be 'average' or 'bipolar', not {reference!r}.")
    names = state.channels
    if len(names) < 2:
        raise InputError(f"The {reference} reference needs at least two channels.")
    state.settings["reference"] = reference
    if reference == "average":
        state.signal = Average(state.signal, state.sfreq)
        state.notes.append(f"Average reference over {len(names)} channels.")
        return
    pairs, rule = bipolar_pairs(names)
    state.signal = Bipolar(state.signal, state.sfreq, pairs)
    state.channels = [f"{names[first]}-{names[second]}" for first, second in pairs]
    paired = {index for pair in pairs for index in pair}
    alone = [name for index, name in enumerate(names) if index not in paired]
    dropped = f" Left out, having no neighbour: {', '.join(alone)}." if alone else ""
    state.notes.append(f"Bipolar reference: {len(pairs)} pairs, from {rule}.{dropped}")
