"""Seizures planted in real signals from between seizures, so that the focus is known and the background is not ours."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import scipy.signal

import interdep
from interdep.framework.arrays import Array

from .onsets import ranked

#: The rule was developed on seeds from 1000 on. These start at 0.
DRAWS = 20


class Background(NamedTuple):
    """Signals without a seizure, the second at which one is to start, and the window that suits their length."""

    recording: interdep.Recording
    onset: float
    window: float


class Planted(NamedTuple):
    """A recording, the channels where its seizure starts, and a pair of others that is bridged, if any."""

    recording: interdep.Recording
    focus: list[str]
    bridged: list[str]


@dataclass(frozen=True)
class Kind:
    """How a seizure is planted.

    Attributes
    ----------
    gains : give each channel a random gain, over a range of 100 to 1
    late : the discharge shows 10 to 20 s after its mark
    spread : the amplitude that recruited channels reach, at most, as a multiple of the focus's
    evolves : after 8 to 12 s a large rhythm takes over, in the recruited channels alone
    artifacts : muscle covers a third of the channels for 10 s of the seizure, and a movement shakes three for 2 s
    """

    background: Literal["scalp", "grid"]
    onset: Literal["rhythmic", "fast", "none"]
    gains: bool = False
    late: bool = False
    spread: float = 0.8
    evolves: bool = False
    artifacts: bool = False
    bridged: bool = False


KINDS = {
    f"{place}, {name}": Kind(background, onset, **more)
    for place, background in (("Scalp", "scalp"), ("ECoG", "grid"))
    for name, onset, more in (
        ("rhythmic, random gains", "rhythmic", {"gains": True}),
        ("rhythmic, larger where it spreads", "rhythmic", {"spread": 1.5}),
        ("rhythmic, 10 to 20 s late", "rhythmic", {"late": True}),
        ("rhythmic, muscle and movement", "rhythmic", {"artifacts": True}),
        ("rhythmic, a bridged pair", "rhythmic", {"bridged": True}),
        ("fast, random gains", "fast", {"gains": True}),
        ("fast, 10 to 20 s late", "fast", {"late": True}),
        ("fast, then a large rhythm elsewhere", "fast", {"evolves": True}),
        ("no seizure", "none", {}),
    )
    if background == "scalp" or not more.keys() & {"late", "artifacts"}  # the ECoG's stretches are too short
}


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    quiet, rows = backgrounds(data), {}
    for number, (name, kind) in enumerate(KINDS.items()):
        draws = (np.random.default_rng([seed, number]) for seed in range(DRAWS))
        rows[name] = pd.DataFrame([_found(quiet[kind.background], kind, rng) for rng in draws]).sum().map(str)
    title = f"Planted seizures: a focus channel among the top three, of {DRAWS}"
    yield title, pd.DataFrame(rows).T.rename_axis("Seizure")


def _found(choices: list[Background], kind: Kind, rng: np.random.Generator) -> dict[str, bool]:
    background = choices[rng.integers(len(choices))]
    planted = plant(background, kind, rng)
    onset = ranked(planted.recording, background.window)
    # In a random order, so that ties favour no channel.
    table = onset.table.loc[rng.permutation(onset.table.index)]
    found = {
        name: table[name].nlargest(3).index.isin(planted.focus).any() for name in ("score", *onset.kinds, "variance")
    }
    return found | {"differs from shams": onset.differing, "bridge first": onset.table.index[0] in planted.bridged}


def backgrounds(data: Path) -> dict[str, list[Background]]:
    """Join the stretches before a patient's seizures. As in a clinic, the baseline is then from another hour."""
    scalp = []
    for subject in sorted((data / "scalp_cohort").glob("sub-*")):
        quiet = _before_seizures(subject, band=(1, 70))
        scalp += [_joined(pair, 1, 4) for pair in itertools.permutations(quiet[:3], 2)]
    quiet = _before_seizures(data / "grid_patient", notch=60, band=(1, None))
    return {"scalp": scalp, "grid": [_joined(order, 2, 2) for order in itertools.permutations(quiet)]}


def _before_seizures(folder: Path, **filters: object) -> list[interdep.Recording]:
    whole = (interdep.read(file).preprocess(**filters) for file in sorted(folder.rglob("*.edf")))
    return [interdep.Recording(each.get_data(0, each.seizures[0].onset), each.sfreq, each.channels) for each in whole]


def _joined(parts: tuple[interdep.Recording, ...], before: int, window: float) -> Background:
    joins = np.cumsum([each.duration for each in parts])[:-1]
    signals = np.hstack([each.get_data() for each in parts])
    joined = interdep.Recording(signals, parts[0].sfreq, parts[0].channels, bad_spans=[(at, at) for at in joins])
    return Background(joined, joins[before - 1], window)


def plant(background: Background, kind: Kind, rng: np.random.Generator) -> Planted:
    """Start a discharge in two channels, and let it reach a third of the others, one after another, within 10 s."""
    source, sfreq = background.recording, background.recording.sfreq
    first = rng.integers(max(1, len(source.channels) - 32))
    signals, names = source.get_data()[first : first + 32], source.channels[first : first + 32]
    time = np.arange(signals.shape[1]) / sfreq - background.onset - kind.late * rng.uniform(10, 20)
    sizes = np.median(np.abs(signals), axis=1) / 0.67
    order = rng.permutation(len(names))

    discharge = _rhythm(time, rng) if kind.onset == "rhythmic" else _fast(time, sfreq, rng)
    # The discharge's size has nothing to do with the background of the channel that it reaches.
    size = np.median(sizes) * (rng.uniform(1, 3) if kind.onset == "rhythmic" else rng.uniform(0.3, 0.6))
    for turn, channel in enumerate(order[: (2 + len(names) // 3) * (kind.onset != "none")]):
        delay, gain = (0, rng.uniform(0.8, 1)) if turn < 2 else (rng.uniform(2, 10), kind.spread * rng.uniform(0.3, 1))
        share = np.clip((time - delay) / 2, 0, 1)
        signals[channel] *= 1 - share * min(gain, 1) * 0.6 * (kind.onset == "fast")
        signals[channel] += (
            share * gain * size * np.roll(discharge, rng.integers(2) if turn < 2 else rng.integers(3, 10))
        )
    if kind.evolves:
        later = time - rng.uniform(8, 12)
        rhythm = np.median(sizes) * np.clip(later / 2, 0, 1) * _rhythm(later, rng)
        for channel in order[2 : 2 + len(names) // 3]:
            signals[channel] += rng.uniform(2, 8) * np.roll(rhythm, rng.integers(10))
    if kind.artifacts:
        start, above_20_hz = rng.uniform(0, 20), scipy.signal.butter(2, 20, "high", fs=sfreq, output="sos")
        for channel in rng.permutation(len(names))[: len(names) // 3]:
            noise = scipy.signal.sosfilt(above_20_hz, rng.standard_normal(len(time)))
            signals[channel] += rng.uniform(0.3, 1.5) * np.median(sizes) * noise * (np.abs(time - start - 5) < 5)
        moved = time - rng.uniform(0, 25)
        for channel in rng.permutation(len(names))[:3]:
            signals[channel] += rng.uniform(3, 10) * np.median(sizes) * np.sin(2 * np.pi * moved) * (np.abs(moved) < 1)
    signals -= signals.mean(axis=0)
    pair = order[-2:] if kind.bridged else order[:0]
    if kind.bridged:
        shared = signals[pair].mean(axis=0)
        signals[pair] = shared + 0.1 * shared.std() * rng.standard_normal((2, len(time)))
    if kind.gains:
        signals *= 10 ** rng.uniform(-1, 1, (len(names), 1))
    marks = {"seizures": [(background.onset, source.duration)], "bad_spans": source.bad_spans}
    recording = interdep.Recording(signals, sfreq, names, **marks)
    return Planted(recording, [names[index] for index in order[:2]], [names[index] for index in pair])


def _rhythm(time: Array, rng: np.random.Generator) -> Array:
    """Return sharp waves at 4 to 9 Hz, which slow down and grow."""
    since = np.clip(time, 0, None)
    hertz = rng.uniform(4, 9) / (1 + since / 60) + 2 * rng.standard_normal(len(time))
    phase = 2 * np.pi * np.cumsum(hertz) * (time[1] - time[0]) + np.cumsum(0.03 * rng.standard_normal(len(time)))
    wave = np.exp(rng.uniform(0.5, 3) * np.cos(phase))
    return (wave - wave.mean()) / wave.std() * (0.6 + 0.4 * np.minimum(since / 8, 1))


def _fast(time: Array, sfreq: float, rng: np.random.Generator) -> Array:
    """Return noise in a band of 10 Hz, somewhere between 20 and 70 Hz."""
    low = rng.uniform(20, 60)
    band = scipy.signal.butter(2, (low, low + 10), "band", fs=sfreq, output="sos")
    noise = scipy.signal.sosfilt(band, rng.standard_normal(len(time)))
    return noise / noise.std()
