"""One measure over several recordings of a patient, divided into each seizure's phases."""

import bisect
import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..framework.arrays import Array, Span
from ..framework.errors import InputError, listing
from .phases import PHASES, named_spans
from .tensors import Tensor, tensors_of


@dataclass(frozen=True)
class Trial:
    """A seizure with the time around it, or a recording without one. `onset` is then None."""

    number: int
    recording: int
    onset: float | None


@dataclass(frozen=True, eq=False)
class Epoch:
    """The windows of one phase of one trial, as runs of indices without a gap."""

    trial: Trial
    phase: str
    tensor: Tensor
    runs: list[Array]

    @property
    def rows(self) -> Array:
        """All its windows."""
        return np.concatenate(self.runs)

    @property
    def separate_rows(self) -> Array:
        """As many of its windows as share no sample."""
        return np.concatenate([run[:: self.tensor.overlap] for run in self.runs])


class Pool:
    """Tensors over the channels that any of them has, with the epochs that hold a window.

    Attributes
    ----------
    phases : the epochs of each phase, in order of time; a phase may have none
    by_seizure : whether there are several seizures, so that the seizure is the unit of a test
    cautions : how the tensors differ
    """

    def __init__(self, tensors: Sequence[Tensor], phases: Any) -> None:
        given = list(phases) if isinstance(phases, list | tuple) else [phases] * (len(tensors) if phases is None else 1)
        if len(given) != len(tensors):
            raise InputError(f"Give phases as a list with one dict for each of the {len(tensors)} recordings.")
        self.cautions = _differences(tensors)
        self.channels = list(dict.fromkeys(name for each in tensors for name in each.channels))
        self.tensors = [each.over(self.channels) for each in tensors]
        self.name, self.traits = tensors[0].name, tensors[0].traits
        self.overlap = max(each.overlap for each in tensors)
        self.beyond_chance = all(each.array.attrs.get("beyond_chance") for each in tensors)

        spans = [named_spans(each) for each in given]
        named = list(dict.fromkeys(phase for each in spans for phase in each))
        usual = [phase for phase in PHASES if phase in named and len(spans) > 1]
        self.phases: dict[str, list[Epoch]] = {phase: [] for phase in usual + named}
        self.trials = _trials(spans)
        for index, (tensor, own) in enumerate(zip(self.tensors, spans, strict=True)):
            trials = [trial for trial in self.trials if trial.recording == index]
            for phase in own:
                for trial in trials:
                    if runs := tensor.runs([span for span in own[phase] if _owner(span, phase, trials) is trial]):
                        self.phases[phase].append(Epoch(trial, phase, tensor, runs))
        seizures = [trial for trial in self.trials if trial.onset is not None]
        self.seizures = seizures or self.trials
        counted = ([each for each in epochs if each.trial in self.seizures] for epochs in self.phases.values())
        self.by_seizure = max(map(len, counted), default=0) > 1

    def only(self, trial: Trial) -> "Pool":
        """Return the part of the pool that belongs to one trial."""
        part = copy.copy(self)
        kept = {phase: [each for each in epochs if each.trial == trial] for phase, epochs in self.phases.items()}
        part.phases = {phase: epochs for phase, epochs in kept.items() if epochs}
        part.trials, part.seizures, part.by_seizure = [trial], [trial], False
        return part


def listed(given: Any) -> list[Any]:
    """Return a list of results or variables as it is, and anything else as a list of one."""
    several = isinstance(given, list | tuple) and any(isinstance(item, xr.DataArray | xr.Dataset) for item in given)
    return list(given) if several else [given]


def pool_of(given: Any, phases: Any, wrap: Callable[[Any], Tensor] = Tensor) -> Pool:
    """Pool one variable, or a list of them."""
    return Pool([wrap(item) for item in listed(given)], phases)


def pools_of(results: Any, phases: Any) -> dict[str, Pool]:
    """Pool each measure of a result, or of a list of results with the same measures."""
    each = [tensors_of(result) for result in listed(results)]
    if partial := set.union(*map(set, each)) - set.intersection(*map(set, each)):
        raise InputError(f"Only some of the results hold {listing(sorted(partial))}. Select the same measures in all.")
    for tensors in each:
        if len({tuple(tensor.channels) for tensor in tensors.values()}) > 1:
            raise InputError("The measures have different channels. Select source, target and channel alike.")
    return {name: Pool([tensors[name] for tensors in each], phases) for name in each[0]}


def _differences(tensors: Sequence[Tensor]) -> list[str]:
    found = []
    for key in ("measure", "view", "beyond_chance", "window", "parameters", "preprocessing"):
        kinds = list(dict.fromkeys(str(each.array.attrs.get(key)) for each in tensors))
        if len(kinds) > 1 and key == "measure":
            raise InputError(f"Pool one measure at a time, not {listing(kinds)}.")
        if len(kinds) > 1 and key == "beyond_chance":
            raise InputError("Only some of the pooled tensors are an excess over chance. Pool one kind or the other.")
        if len(kinds) > 1:
            found.append(f"The pooled tensors differ in {key}: {listing(kinds)}.")
    names = [set(each.channels) for each in tensors]
    if len(set.intersection(*names)) < 2 and (len(names) > 1 or tensors[0].is_pair):
        raise InputError("Pooling and clustering need at least two channels that have the same name in every tensor.")
    if partial := sorted(set.union(*names) - set.intersection(*names)):
        found.append(f"Some tensors lack {listing(partial)}. Their findings rest on the windows that have them.")
    return found


def _trials(spans: list[dict[str, list[Span]]]) -> list[Trial]:
    """Number the seizures from 1, and after them the recordings that have none."""
    seizures = [(index, start) for index, each in enumerate(spans) for start, _ in each.get("ictal", ())]
    quiet = [(index, None) for index, each in enumerate(spans) if "ictal" not in each]
    return [Trial(number, *place) for number, place in enumerate([*seizures, *quiet], 1)]


def _owner(span: Span, phase: str, trials: list[Trial]) -> Trial:
    """Give a postictal span to the seizure before it, and any other to the one that it leads to, or else the last."""
    later = bisect.bisect_left([trial.onset or 0 for trial in trials], span[0])
    return trials[max(0, later - 1) if phase == "postictal" else min(later, len(trials) - 1)]
