"""The windows behind the report's time slider, packed to fit a given size.

A value travels as a decimal mantissa and exponent, so every digit that the page shows is true.
"""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.stats
from matplotlib.colors import to_hex

from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor
from ...framework.arrays import Array
from ...framework.recordings.recording import seconds
from ..figures.drawing.colors import NO_VALUE, Scale, phase_color
from ..pipeline.analysis import Analysis

_MOST_FRAMES = 300
_MOST_VALUES = 2**25
#: Three digits take about this many characters per value. Where that leaves few frames, two are kept.
_CHARACTERS, _FRAMES_FOR_THREE_DIGITS = 2, 60
_NAN = -(2**15)
_STRONGEST = 6
#: The values per frame from which the colour scale is set.
_SAMPLED = 4096
#: Windows further apart than this are read one by one, which spares the chunks between them.
_NEAR = 32


def slider(analysis: Analysis, tensors: Mapping[str, Tensor], budget: int) -> dict[str, Any]:
    """Return what the page's script needs, in about `budget` characters at most but with at least one frame."""
    first, tests = next(iter(tensors.values())), _p_values(analysis)
    layers = [*tensors.values(), *tests.values()]
    size = sum(math.prod(layer.array.shape[1:]) for layer in layers)
    wanted = _frame_order(first, analysis)[: max(1, _MOST_VALUES // size)]
    digits = 3 if _CHARACTERS * size * min(len(wanted), _FRAMES_FOR_THREE_DIGITS) <= budget else 2
    probe = sum(len(pack(layer.read(wanted[:1]), digits)) for layer in layers)
    wanted = wanted[: max(1, int(1.1 * budget / probe))]

    rows = np.sort(wanted)
    measures = [_layer(tensor, tests.get(name), rows, digits) for name, tensor in tensors.items()]
    costs = sum(np.array([len(str(frame)) for frame in measure["frames"]]) for measure in measures)
    order = np.searchsorted(rows, wanted)
    kept = np.sort(order[: max(1, int(np.searchsorted(np.cumsum(np.asarray(costs)[order]), budget)))])
    for measure in measures:
        measure["frames"] = [measure["frames"][index] for index in kept]
    colors = {name: to_hex(phase_color(name, index)) for index, name in enumerate(analysis.phases or ())}
    return {
        "channels": first.channels,
        "spans": [
            f"{seconds(t - first.window / 2)} to {seconds(t + first.window / 2)}" for t in first.times[rows[kept]]
        ],
        "phases": [(name, colors.get(name, "#ffffff")) for name in window_phases(analysis, first, rows[kept])],
        "start": int(np.searchsorted(kept, order[0])),
        "lead": list(tensors).index(analysis.lead) if analysis.lead else 0,
        "digits": digits,
        "noValue": NO_VALUE,
        "measures": measures,
    }


def _frame_order(tensor: Tensor, analysis: Analysis) -> Array:
    """List windows by priority, so that any first few cover the recording and lie densest around the seizures."""
    times, seizures = tensor.times, seizures_of(analysis.result)[0]
    weights = np.full(len(times), 1 / len(times))
    for seizure in seizures:
        end = seizure.onset if seizure.offset is None else seizure.offset
        for start, stop, reach in ((seizure.onset, seizure.onset, 5), (seizure.onset, end, 10)):
            near = 1 / (1 + (np.abs(times - np.clip(times, start, stop)) / (reach * tensor.step)) ** 2)
            weights += near / near.sum() / len(seizures)
    opening = np.abs(times - seizures[0].onset - tensor.window / 2).argmin() if seizures else 0
    quantiles = scipy.stats.qmc.Halton(1, scramble=False).random(32 * _MOST_FRAMES)[:, 0]
    spread = np.searchsorted(np.cumsum(weights), quantiles * weights.sum())
    return np.array(list(dict.fromkeys([opening, *spread, *range(min(len(times), _MOST_FRAMES))]))[:_MOST_FRAMES])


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


def _p_values(analysis: Analysis) -> dict[str, Tensor]:
    tests = {}
    for variable in analysis.result.data_vars.values():
        if "p_values_of" in variable.attrs:
            plain = variable.copy(deep=False)
            measure = plain.attrs.pop("p_values_of")
            tests[measure] = Tensor(plain)
    return tests


def _layer(tensor: Tensor, test: Tensor | None, rows: Array, digits: int) -> dict[str, Any]:
    """Pack one measure's frames, with the scale that they share."""
    frames, samples = [], []
    sampled = np.random.default_rng(0).permutation(math.prod(tensor.array.shape[1:]))[:_SAMPLED]
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > _NEAR) + 1):
        for piece in tensor.pieces(run):
            block, p = tensor.read(piece), None if test is None else test.read(piece)
            samples.append(block.reshape(len(block), -1)[:, sampled])
            for index, values in enumerate(block):
                frame = {"values": pack(values, digits), "strongest": _strongest(tensor, values)}
                frames.append(frame if p is None else frame | {"p": pack(p[index], digits)})
    scale = Scale.of(np.concatenate(samples))
    traits = tensor.traits
    return {
        "name": tensor.name,
        "pair": tensor.is_pair,
        "directed": traits.directed,
        "summary": traits.summary,
        "direction": traits.direction if traits.directed else "",
        "unit": traits.unit,
        "inverse": traits.affinity == "inverse",
        "low": scale.low,
        "high": scale.high,
        "colors": scale.colors(np.arange(256), bytes=True)[:, :3].tolist(),
        "frames": frames,
    }


def _strongest(tensor: Tensor, values: Array) -> list[int]:
    """Return the flat indices of the strongest values, from before they are rounded."""
    listed = ~np.isnan(values) & ((values != 0) | (tensor.traits.affinity == "inverse"))
    places = np.flatnonzero(np.triu(listed) if tensor.is_pair and not tensor.traits.directed else listed)
    weakness = -tensor.traits.strength(values.ravel()[places])
    few = np.argpartition(weakness, _STRONGEST)[:_STRONGEST] if len(places) > _STRONGEST else np.arange(len(places))
    return places[few[np.argsort(weakness[few], kind="stable")]].tolist()


def window_phases(analysis: Analysis, tensor: Tensor, rows: Array) -> list[str]:
    """Return the phase of each of these windows. One that straddles two has none."""
    names = np.full(len(tensor.times), "", dtype=object)
    for name, spans in (analysis.phases or {}).items():
        for run in tensor.runs(spans):
            names[run] = name
    return list(names[rows])
