"""The windows behind the report's time slider, packed to fit a given size.

A value travels as a decimal mantissa and exponent, so every digit that the page shows is true.
"""

import base64
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.stats
from matplotlib.colors import to_hex

from ...analytics.groups.affinity import signed_affinities, symmetrize
from ...analytics.groups.averaged import split_mean
from ...analytics.groups.matching import matched
from ...analytics.groups.partition import Groups
from ...analytics.pooling import Pool
from ...analytics.tensors import Tensor
from ...framework.arrays import Array
from ...framework.jobs.executors import single_blas_thread
from ..figures.clusters import NO_GROUPS
from ..figures.drawing.colors import CATEGORIES, NO_VALUE, Scale, phase_color
from ..figures.maps.overlays import LINKS, PLAIN, strongest
from ..pipeline.analysis import Analysis
from ..titles import opening, title_of
from ..wording import span_text

_MOST_FRAMES = 300
#: The values that are read, and those that go into the page at up to two characters each. The leading measure
#: may take this many, and all others together as many again.
_READ, _PACKED = 2**23, 2_750_000
#: Matrices are left out if they would leave fewer frames than this.
_FEWEST_FRAMES = 20
_DIGITS = 3
_NAN = -(2**15)
#: The values per frame from which the colour scale is set.
_SAMPLED = 4096
#: Windows further apart than this are read one by one, which spares the chunks between them.
_NEAR = 32


def slider(analysis: Analysis, names: Sequence[str]) -> dict[str, Any]:
    """Return what the page's script needs. `names` are those of the recordings, if there are several.

    A moment is a window of one recording. Each measure has frames for as many moments as its share allows.
    """
    lead = analysis.pools[analysis.lead or next(iter(analysis.pools))]
    layers = {name: _layers(analysis, pool) for name, pool in analysis.pools.items()}
    paired = sum(pool.tensors[0].is_pair for pool in analysis.pools.values() if pool is not lead)
    wanted = _by_priority(lead)
    wanted = wanted[: _share(layers[lead.name], len(wanted), 1)[0]]
    moments, order = np.unique(wanted, axis=0, return_inverse=True)
    phases = _phases(lead, moments) if analysis.spans else [""] * len(moments)

    measures = []
    for name, pool in analysis.pools.items():
        count, packed = _share(layers[name], len(wanted), 1 if pool is lead else max(1, paired))
        kept, traits = np.sort(order.ravel()[:count]), pool.traits
        measures.append(
            {
                "name": opening(title_of(pool.tensors[0])),
                "pair": pool.tensors[0].is_pair,
                "directed": traits.directed,
                "about": " ".join([traits.summary, traits.direction * traits.directed]).strip(),
                "unit": traits.unit,
                "inverse": traits.affinity == "inverse",
                "moments": kept.tolist(),
                "layers": {kind: _layer(each, moments[kept], packed) for kind, each in layers[name].items()},
            }
        )
    colors = {name: to_hex(phase_color(name, index)) for index, name in enumerate(lead.phases)}
    groups = _groups(lead, analysis.groups, moments, phases) if analysis.groups else [[]] * len(moments)
    tensors, described = lead.tensors, []
    for (index, row), phase, own in zip(moments, phases, groups, strict=True):
        time, half = tensors[index].times[row], tensors[index].window / 2
        span = f"{names[index]}, " * (len(names) > 1) + span_text(time - half, time + half)
        described.append({"span": span, "phase": phase, "color": colors.get(phase, "#ffffff"), "groups": own})
    return {
        "channels": lead.channels,
        "moments": described,
        "start": int(order.ravel()[0]),
        "lead": list(analysis.pools).index(lead.name),
        "digits": _DIGITS,
        "colors": {"groups": CATEGORIES, "plain": PLAIN, "noValue": NO_VALUE},
        "measures": measures,
    }


def _layers(analysis: Analysis, pool: Pool) -> dict[str, list[Tensor]]:
    """Return a measure's "raw" values in each recording, and its "excess" and "p" where all of them have those."""
    results = [each.raw for each in analysis.recordings]
    layers = {"excess": pool.tensors} if pool.beyond_chance else {}
    layers["raw"] = [Tensor(result[pool.name]).over(pool.channels) for result in results]
    tests = [
        each.copy(deep=False) for r in results for each in r.values() if each.attrs.get("p_values_of") == pool.name
    ]
    for each in tests:
        del each.attrs["p_values_of"]
    return layers | ({"p": [Tensor(each).over(pool.channels) for each in tests]} if len(tests) == len(results) else {})


def _share(layers: dict[str, list[Tensor]], wanted: int, sharing: int) -> tuple[int, bool]:
    """Return how many frames a measure gets, and whether they hold all of its values."""
    tensor = layers["raw"][0]
    size = sharing * len(layers) * len(tensor.channels) ** 2
    if not tensor.is_pair:
        return wanted, True
    if _PACKED // size >= min(wanted, _FEWEST_FRAMES):
        return min(wanted, _PACKED // size), True
    return min(wanted, max(1, _READ // size)), False


def _by_priority(pool: Pool) -> Array:
    """List (recording, window), so that any first few cover the recordings and lie densest around the seizures."""
    places = np.array([(index, row) for index, each in enumerate(pool.tensors) for row in range(len(each.times))])
    times, tensor = np.concatenate([each.times for each in pool.tensors]), pool.tensors[0]
    weights, first = np.full(len(times), 1 / len(times)), []
    ends = {each.unit: each.tensor.times[each.rows[-1]] for each in pool.phases.get("ictal", ())}
    seizures = [(unit, unit.onset) for unit in pool.units if unit.onset is not None]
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


def _read(tensors: Sequence[Tensor], moments: Array) -> Iterator[Array]:
    """Yield the values at each moment."""
    for index, tensor in enumerate(tensors):
        rows = moments[moments[:, 0] == index, 1]
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > _NEAR) + 1):
            for block in tensor.blocks(run):
                yield from block


def _layer(tensors: Sequence[Tensor], moments: Array, packed: bool) -> dict[str, Any]:
    """Return each frame's strongest values by flat index, all values if `packed`, and the scale that they share."""
    tensor, frames, samples = tensors[0], [], []
    size = math.prod([len(tensor.channels)] * (1 + tensor.is_pair))
    sampled = np.random.default_rng(0).choice(size, min(size, _SAMPLED), replace=False)
    for values in _read(tensors, moments):
        strength = tensor.traits.strength(values)
        if tensor.is_pair:
            places = np.ravel_multi_index(strongest(strength, tensor.traits, LINKS), values.shape)
        else:
            places = np.argsort(-strength, kind="stable")[: min(LINKS, np.isfinite(strength).sum())]
        best = [(at, float(f"{values.flat[at]:.{_DIGITS}g}")) for at in places.tolist()]
        frames.append({"strongest": best, "values": pack(values, _DIGITS) if packed else None})
        samples.append(values.ravel()[sampled])
    scale = Scale.of(np.concatenate(samples))
    colors = scale.colors(np.arange(256), bytes=True)[:, :3].tobytes().hex()
    return {"low": scale.low, "high": scale.high, "colors": colors, "frames": frames}


def _groups(pool: Pool, groups: Groups, moments: Array, phases: list[str]) -> list[list[int]]:
    """Group each window by itself, with the numbers of its phase's groups. A phase without groups gives none."""
    shown = {phase: groups.numbers(phase) for phase in groups.labels if groups.verdict(phase) not in NO_GROUPS}
    rng, found = np.random.default_rng(0), []
    reference = shown.get("all")
    with single_blas_thread():
        for values, phase in zip(_read(pool.tensors, moments), phases, strict=True):
            reference = shown.get(phase) if phase else reference  # a window between phases goes with the one before
            if reference is None:
                found.append([])
                continue
            links = symmetrize(signed_affinities(values[None], pool.tensors[0]))[0].astype(np.float32)
            found.append(matched(split_mean(links, int(reference.max()) + 1, rng), reference).tolist())
    return found


def _phases(pool: Pool, moments: Array) -> list[str]:
    """Return the phase of each moment. A window that straddles two has none."""
    names = [np.full(len(each.times), "", dtype=object) for each in pool.tensors]
    for phase, episodes in pool.phases.items():
        for each in episodes:
            names[each.unit.recording][each.rows] = phase
    return [names[index][row] for index, row in moments]
