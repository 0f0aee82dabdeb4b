"""The windows behind the report's time slider, packed to fit a given size.

A value travels as a decimal mantissa and exponent, so every digit that the page shows is true.
"""

import base64
import functools
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.stats
from matplotlib.colors import to_hex

from ....analytics.chance import comparable
from ....analytics.groups.affinity import signed_affinities, symmetrize
from ....analytics.groups.averaged import split_mean
from ....analytics.groups.matching import matched
from ....analytics.groups.partition import NO_GROUPS, Groups
from ....analytics.pooling import Pool
from ....analytics.tensors import Tensor
from ....framework.arrays import Array
from ....framework.measures.traits import Traits
from ...figures.drawing.colors import CATEGORIES, NO_VALUE, Scale, phase_color
from ...figures.maps.overlays import LINKS, PLAIN, strongest
from ...titles import opening, title_of
from ...wording import span_text
from ..subjects.patient import Patient

_MOST_FRAMES = 300
#: The values that are read, and those that go into the page at up to two characters each. The leading measure
#: may take this many, and all others together as many again.
_READ, _PACKED = 2**23, 2_750_000
#: Matrices are left out if they would leave fewer frames than this.
_FRAMES_FOR_MATRICES = 24
#: However many channels there are, the leading measure has this many frames, and all others together too.
_LEAST_FRAMES = 12
_DIGITS = 3
_NAN = -(2**15)
#: The values per frame from which the colour scale is set.
_SAMPLED = 4096
#: Windows further apart than this are read one by one, which spares the chunks between them.
_NEAR = 32


def slider(patient: Patient) -> dict[str, Any]:
    """Return what the page's script needs. `names` are those of the recordings, if there are several.

    A moment is a window of one recording. Each measure has frames for as many moments as its share allows.
    """
    lead = patient.lead
    names = patient.names
    stored = {name: _stored(patient, pool) for name, pool in patient.pools.items()}
    paired = sum(pool.tensors[0].is_pair for pool in patient.pools.values() if pool is not lead)
    wanted = _by_priority(lead)
    wanted = wanted[: _share(stored[lead.name], len(wanted), 1)[0]]
    moments, order = np.unique(wanted, axis=0, return_inverse=True)
    phases, grouping = _phases(lead, moments), _Grouping(lead, patient.groups)

    measures, groups = [], []
    for name, pool in patient.pools.items():
        count, packed = _share(stored[name], len(wanted), 1 if pool is lead else max(1, paired))
        kept, tensor = np.sort(order.ravel()[:count]), pool.tensors[0]
        layers: dict[str, _Layer] = {}
        for index, frame in zip(kept, _frames(stored[name], moments[kept]), strict=True):
            for kind, values in frame.items():
                traits = pool.traits if kind == "excess" else stored[name][kind][0].traits
                layers.setdefault(kind, _Layer(traits, packed)).add(values)
            groups += [grouping.of(frame.get("excess", frame["raw"]), phases[index])] if pool is lead else []
        measures.append(
            {
                "name": opening(title_of(tensor)),
                "pair": tensor.is_pair,
                "directed": pool.traits.directed,
                "about": " ".join([pool.traits.summary, pool.traits.direction * pool.traits.directed]).strip(),
                "unit": pool.traits.unit,
                "inverse": pool.traits.affinity == "inverse",
                "moments": kept.tolist(),
                "layers": {kind: layer.packed() for kind, layer in layers.items()},
            }
        )
    colors = {name: to_hex(phase_color(name, index)) for index, name in enumerate(lead.phases)}
    described = []
    for (index, row), phase, own in zip(moments, phases, groups, strict=True):
        time, half = lead.tensors[index].times[row], lead.tensors[index].window / 2
        span = f"{names[index]}, " * (len(names) > 1) + span_text(time - half, time + half)
        color = colors.get(phase, "#ffffff")
        described.append({"span": span, "phase": phase * bool(patient.spans), "color": color, "groups": own})
    return {
        "channels": lead.channels,
        "moments": described,
        "start": int(order.ravel()[0]),
        "lead": list(patient.pools).index(lead.name),
        "digits": _DIGITS,
        "colors": {"groups": CATEGORIES, "plain": PLAIN, "noValue": NO_VALUE},
        "measures": measures,
    }


@dataclass
class _Layer:
    """One kind of a measure's values: each frame's strongest by flat index, and all of them if `whole`."""

    traits: Traits
    whole: bool
    frames: list[dict[str, Any]] = field(default_factory=list)
    samples: list[Array] = field(default_factory=list)

    def add(self, values: Array) -> None:
        strength = self.traits.strength(values)
        if values.ndim == 2:
            places = np.ravel_multi_index(strongest(strength, self.traits, LINKS), values.shape)
        else:
            places = np.argsort(-strength, kind="stable")[: min(LINKS, np.isfinite(strength).sum())]
        best = [(at, float(f"{values.flat[at]:.{_DIGITS}g}")) for at in places.tolist()]
        self.frames.append({"strongest": best, "values": pack(values, _DIGITS) if self.whole else None})
        self.samples.append(values.ravel()[_sampled(values.size)])

    def packed(self) -> dict[str, Any]:
        """Return the frames with the scale that they share."""
        scale = Scale.of(np.concatenate(self.samples))
        colors = scale.colors(np.arange(256), bytes=True)[:, :3].tobytes().hex()
        return {"low": scale.low, "high": scale.high, "colors": colors, "frames": self.frames}


class _Grouping:
    """Groups windows one by one, in order of time, with the numbers of their phases' groups."""

    def __init__(self, pool: Pool, groups: Groups | None) -> None:
        self._numbers = (
            {phase: groups.numbers(phase) for phase in groups.labels if groups.verdict(phase) not in NO_GROUPS}
            if groups
            else {}
        )
        self._tensor, self._phase, self._rng = pool.tensors[0], "", np.random.default_rng(0)

    def of(self, values: Array, phase: str) -> list[int]:
        """Return nothing in a phase without groups. A window between two phases goes with the earlier."""
        self._phase = phase or self._phase
        if (numbers := self._numbers.get(self._phase)) is None:
            return []
        links = symmetrize(signed_affinities(values[None].copy(), self._tensor))[0]
        return matched(split_mean(links, int(numbers.max()) + 1, self._rng), numbers).tolist()


def _stored(patient: Patient, pool: Pool) -> dict[str, list[Tensor]]:
    """Return a measure's "raw" values in each recording, and its "chance" and "p" where all of them have those."""
    results = [each.raw for each in patient.recordings]
    arrays = {"raw": [result[pool.name] for result in results]}
    for kind, key in (("chance", "chance_of"), ("p", "p_values_of")):
        found = [each for result in results for each in result.values() if each.attrs.get(key) == pool.name]
        arrays |= {kind: [each.drop_attrs(deep=False) for each in found]} if len(found) == len(results) else {}
    return {kind: [Tensor(array).over(pool.channels) for array in each] for kind, each in arrays.items()}


def _frames(stored: dict[str, list[Tensor]], moments: Array) -> Iterator[dict[str, Array]]:
    """Yield each moment's values by kind, with the "excess" in place of the chance level."""
    for index, raw in enumerate(stored["raw"]):
        rows = moments[moments[:, 0] == index, 1]
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > _NEAR) + 1):
            for piece in raw.pieces(run):
                blocks = {kind: tensors[index].read(piece) for kind, tensors in stored.items()}
                if "chance" in blocks:
                    blocks["excess"] = comparable(blocks["raw"], raw.traits) - comparable(
                        blocks.pop("chance"), raw.traits
                    )
                yield from ({kind: block[at] for kind, block in blocks.items()} for at in range(len(piece)))


def _share(stored: dict[str, list[Tensor]], wanted: int, sharing: int) -> tuple[int, bool]:
    """Return how many frames a measure gets, and whether they hold all of its values."""
    tensor = stored["raw"][0]
    size = sharing * len(stored) * len(tensor.channels) ** 2
    if not tensor.is_pair:
        return wanted, True
    if _PACKED // size >= min(wanted, _FRAMES_FOR_MATRICES):
        return min(wanted, _PACKED // size), True
    return min(wanted, max(1, _LEAST_FRAMES // sharing, _READ // size)), False


@functools.lru_cache(2)
def _sampled(size: int) -> Array:
    return np.random.default_rng(0).choice(size, min(size, _SAMPLED), replace=False)


def _by_priority(pool: Pool) -> Array:
    """List (recording, window), so that any first few cover the recordings and lie densest around the seizures."""
    places = np.array([(index, row) for index, each in enumerate(pool.tensors) for row in range(len(each.times))])
    times, tensor = np.concatenate([each.times for each in pool.tensors]), pool.tensors[0]
    weights, first = np.full(len(times), 1 / len(times)), []
    ends = {each.trial: each.tensor.times[each.rows[-1]] for each in pool.phases.get("ictal", ())}
    seizures = [(unit, unit.onset) for unit in pool.trials if unit.onset is not None]
    for unit, onset in seizures:
        own = np.flatnonzero(places[:, 0] == unit.recording)
        first.append(own[np.abs(times[own] - onset - tensor.window / 2).argmin()])
        for stop, reach in ((onset, 5), (ends.get(unit, onset), 10)):
            near = 1 / (1 + (np.abs(times[own] - np.clip(times[own], onset, stop)) / (reach * tensor.step)) ** 2)
            weights[own] += near / near.sum() / len(seizures)
    quantiles = scipy.stats.qmc.Halton(1, scramble=False).random(32 * _MOST_FRAMES)[:, 0]
    spread = np.searchsorted(np.cumsum(weights), quantiles * weights.sum())
    return places[list(dict.fromkeys([*first, *spread, *range(min(len(times), _MOST_FRAMES))]))[:_MOST_FRAMES]]


def pack(values: Array, digits: int) -> str:
    """Round to significant digits. Return the mantissas and exponents as int16, byte plane by plane, deflated."""
    values = values.ravel()
    sizes = np.where(np.abs(values) > 0, np.abs(values), 1)
    exponents = np.floor(np.log10(sizes)) - (digits - 1)
    half = exponents // 2  # in two steps, since 10 ** -exponent may overflow
    mantissas = np.rint(values / 10**half / 10 ** (exponents - half))
    words = np.array([np.nan_to_num(mantissas, nan=_NAN), exponents]).astype("<i2")
    planes = words.view(np.uint8).reshape(2, -1, 2).transpose(0, 2, 1)
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflate.compress(plane.tobytes()) + deflate.flush(zlib.Z_BLOCK) for pair in planes for plane in pair]
    return base64.b64encode(b"".join(parts) + deflate.flush()).decode()


def _phases(pool: Pool, moments: Array) -> list[str]:
    """Return the phase of each moment. A window that straddles two has none."""
    names = [np.full(len(each.times), "", dtype=object) for each in pool.tensors]
    for phase, epochs in pool.phases.items():
        for each in epochs:
            names[each.recording][each.rows] = phase
    return [names[index][row] for index, row in moments]
