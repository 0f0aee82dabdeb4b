"""The nuisances under which nothing should be found. Each gives one draw: what was analysed, and its null topics."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import scipy.signal

import interdep

from .analysing import LEAD, TOPICS, Analysed, cohort, patient
from .signals import RATE, Scene

Draw = tuple[Analysed, Sequence[str]]
#: Channels that are coupled in the same way throughout have these, and no other findings.
_OF_COUPLING = ("groups", "networks", "repeat")
_BETWEEN_PATIENTS = ("effect", "links")
REGIONS = {f"{shaft}{number}": shaft for shaft in "ABCD" for number in range(1, 5)}
#: A cohort is drawn from so many simulated patients of each kind, which are analysed once.
_POOL = 96
#: As in a default run, only the leading measure gives findings on effects, since there are more than three.
FOR_ONSET = (LEAD, "fragility", "energy_ratio", "band_power:band=4:13,label=rhythm_power")


def _of_a_patient(spoil: Callable[[Scene], None], seed: int, with_groups: bool = True) -> Draw:
    """The draws take turns between one seizure and eight, and between independent channels and steady groups."""
    rng, has_groups = np.random.default_rng(seed), seed // 2 % 2 * with_groups
    scene = Scene(rng, 8, 36) if seed % 2 else Scene(rng, 1, 120)
    scene.couple(0.6 * has_groups)
    spoil(scene)
    null = [each for each in TOPICS if each not in (_OF_COUPLING if has_groups else ())]
    return patient(scene.recording(), FOR_ONSET, region_of=REGIONS), null


def _drift(scene: Scene) -> None:
    """Each channel's own noise grows or fades evenly, and its baseline wanders."""
    ends = scene.rng.uniform(0, 1, (2, scene.n_channels, 1))
    level = ends[0] + (ends[1] - ends[0]) * scene.time / scene.time[-1]
    scene.signals += level * scene.noise(scene.n_channels) + 5 * scene.slow(10, scene.n_channels)


def _mains(scene: Scene) -> None:
    """It is stronger in the seizures, with a size and a phase of its own in each channel."""
    sizes, phases = scene.rng.uniform(0, 3, (2, scene.n_channels, 1))
    scene.signals += sizes * (1 + scene.ictal) * np.sin(2 * np.pi * scene.rng.normal(50, 0.03) * scene.time + phases)


def _common(scene: Scene) -> None:
    scene.signals += (0.5 + 1.5 * scene.ictal) * np.exp(0.3 * scene.slow(20)) * scene.noise(1)


def _amplitude(scene: Scene) -> None:
    scene.signals *= 1 + 3 * scene.ictal


def _spikes(scene: Scene) -> None:
    """Each channel has spikes of its own in the seizures, one in two seconds."""
    times = scene.ictal * (scene.rng.random(scene.signals.shape) < 0.5 / RATE)
    scene.signals += scipy.signal.lfilter(8 * np.hanning(9), 1, times)


def _splices(scene: Scene) -> None:
    """The pieces begin at each mark and at a few random times, and differ in each channel's offset."""
    marks = np.flatnonzero(np.diff(scene.ictal)) + 1
    cuts = np.union1d(marks, RATE * scene.rng.integers(1, scene.time[-1], 4))
    offsets = 10 * scene.rng.standard_normal((scene.n_channels, len(cuts) + 1))
    scene.signals += offsets[:, np.searchsorted(cuts, np.arange(len(scene.time)), "right")]
    scene.splices = list(cuts / RATE)


@functools.cache
def _backgrounds(data: Path) -> list[np.ndarray]:
    files = sorted((data / "depth_patients").glob("sub-*/*/*.edf"))
    return [interdep.read(each).preprocess(notch=50, resample=RATE).get_data() for each in files]


def sham_seizures(data: Path, seed: int) -> Draw:
    """Twelve neighbouring channels of a real recording without seizures. They may well have groups, hubs and states."""
    rng, backgrounds = np.random.default_rng(seed), _backgrounds(data)
    scene, real = Scene(rng, 8, 36) if seed % 2 else Scene(rng, 1, 120), backgrounds[seed // 2 % len(backgrounds)]
    row, start = rng.integers(np.array(real.shape) - scene.signals.shape)
    scene.signals = real[row : row + scene.n_channels, start : start + len(scene.time)]
    null = [each for each in TOPICS if each not in (*_OF_COUPLING, "hubs", "states")]
    return patient(scene.recording(), FOR_ONSET, region_of=REGIONS), null


@functools.cache
def person(
    number: int, coupling: float = 0.5, spread: float = 0.05, seconds: int = 24, channels: int = 12, bursts: float = 0
) -> Analysed:
    """A patient without seizures, in whom each channel is coupled a little more or less than usual."""
    scene = Scene(
        np.random.default_rng([number, seconds, channels, *np.int64(100 * np.array([coupling, spread, bursts]))]),
        0,
        seconds,
        channels,
    )
    scene.couple(coupling + spread * scene.rng.standard_normal((channels, 1)))
    scene.add_bursts(bursts)
    return patient(scene.recording(), region_of=REGIONS, in_cohort=True, by="group")


def two_groups(seed: int, sizes: tuple[int, int] = (10, 10), **differences: float) -> Draw:
    """The first group has the `differences`, which are arguments of `person`."""
    numbers = np.split(np.random.default_rng(seed).permutation(_POOL)[: sum(sizes)], [sizes[0]])
    people = [*(person(int(each), **differences) for each in numbers[0]), *(person(int(each)) for each in numbers[1])]
    return cohort(people, np.repeat(["a", "b"], sizes).tolist()), _BETWEEN_PATIENTS


def _in_conditions(rng: np.random.Generator, coupling: float, **inputs: object) -> Analysed:
    scene = Scene(rng, 0, 8 * 12)
    scene.couple(coupling)
    spans = {f"task {number}": [(12.0 * number, 12.0 * number + 12)] for number in range(8)}
    return patient(scene.recording(), spans=spans, region_of=REGIONS, **inputs)


@functools.cache
def _person_in_conditions(number: int) -> Analysed:
    return _in_conditions(np.random.default_rng([number, 8]), 0.5, in_cohort=True)


def many_phases(seed: int) -> Draw:
    """Eight conditions, by turns in one person without coupling and in a cohort of eight with steady groups."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        return cohort([_person_in_conditions(int(each)) for each in rng.permutation(_POOL)[:8]]), _BETWEEN_PATIENTS
    return _in_conditions(rng, 0), TOPICS


NUISANCES: dict[str, Callable[[int], Draw]] = {
    "spread": functools.partial(two_groups, sizes=(8, 24), spread=0.15, coupling=0.5),
    "size": functools.partial(two_groups, sizes=(4, 28)),
    "length": functools.partial(two_groups, seconds=120),
    "channels": functools.partial(two_groups, channels=15),
    "rejected": functools.partial(two_groups, bursts=0.2),
    "phases": many_phases,
    "drift": functools.partial(_of_a_patient, _drift),
    "bursts": functools.partial(_of_a_patient, lambda scene: scene.add_bursts(0.2)),
    "mains": functools.partial(_of_a_patient, _mains),
    "common": functools.partial(_of_a_patient, _common),
    "amplitude": functools.partial(_of_a_patient, _amplitude),
    # Independent spikes truly weaken any coupling that there is.
    "spikes": functools.partial(_of_a_patient, _spikes, with_groups=False),
    "splices": functools.partial(_of_a_patient, _splices),
}
