"""The report's figures, each as SVG with its caption."""

import base64
import io
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor
from ...framework.arrays import Span
from ...framework.recordings.recording import seconds
from ...framework.results.result import VARIANCE
from ..figures import clusters, concordance, courses, electrodes, matrices, network, onset
from ..figures.drawing.canvas import INK, TITLE, WIDTH, offscreen
from ..figures.drawing.envelopes import Envelope, amplitude
from ..figures.drawing.labels import literal, margin
from ..pipeline.analysis import Analysis
from ..wording import counted, joined
from .slider import window_phases

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for any script
    "svg.hashsalt": "interdep",
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}
_PIXELS_PER_INCH = 112
_TOP_SHARE = 0.05
_MATRICES, _LINKS = 6, 15
#: Several graphs share a figure only if the names take no more inches than this.
_GRAPHS, _SHORT_NAMES = 4, 0.7

Drawing = tuple[str, str, Figure]


@dataclass(frozen=True)
class Plate:
    """A figure for the page: `svg` in base 64, and the `width` in pixels at which it is meant to be seen."""

    title: str
    caption: str
    svg: str
    width: int


def plates(analysis: Analysis, tensors: Mapping[str, Tensor], traces: Mapping[str, Envelope]) -> list[Plate]:
    """Draw every figure that this result allows, whatever the user's Matplotlib settings are."""
    paired = [tensor for tensor in tensors.values() if tensor.is_pair]
    lead = tensors[analysis.lead] if analysis.lead else paired[0] if paired else None
    with offscreen(), matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        parts = [_over_time(analysis, tensors, traces)]
        parts += [_through_seizure(analysis, lead), _groups(analysis)] if lead else []
        parts += [_ranking(analysis), _links(analysis, paired), _agreement(analysis)]
        return [_plate(*drawing) for part in parts for drawing in part]


def _plate(title: str, caption: str, figure: Figure) -> Plate:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    encoded = base64.b64encode(svg.getvalue()).decode()
    return Plate(title, caption, encoded, round(figure.get_figwidth() * _PIXELS_PER_INCH))


def _over_time(analysis: Analysis, tensors: Mapping[str, Tensor], traces: Mapping[str, Envelope]) -> Iterator[Drawing]:
    first, result = next(iter(tensors.values())), analysis.result
    means = {name: tensor.levels() for name, tensor in tensors.items()}
    best = [] if analysis.ranking is None else list(analysis.ranking.index[:5])
    shown, which = courses.traced(first.channels, best), "Each trace has its own scale."
    if len(shown) < len(first.channels):
        which = f"Of {len(first.channels):,} channels, {len(shown)} are drawn"
        which += ", among them the five ranked highest" * bool(best) + ", each on its own scale."
    whole, what = traces.get("whole"), "The signals as analysed"
    if whole is None and VARIANCE in result.coords:
        whole, what = amplitude(Tensor(result[VARIANCE]), first.rows()), "Each channel's amplitude per window"
    below = "each measure's mean over links or channels"
    caption = f"{what}, above {below}. {which}" if whole else f"{below.capitalize()}."
    span = seizures_of(result)[1]
    yield "Over time", caption, courses.draw_timeline(tensors, means, whole, span, analysis.phases, shown)

    near = traces.get("onset")
    if near and np.ptp(near.times) < 0.6 * span[1]:
        figure = courses.draw_timeline({}, {}, near, (near.times[0], near.times[-1]), analysis.phases, shown)
        yield "Around the first onset", f"The signals as analysed. {which}", figure


def _through_seizure(analysis: Analysis, lead: Tensor) -> Iterator[Drawing]:
    times, title = np.linspace(lead.times[0], lead.times[-1], _MATRICES), "Matrices over time"
    caption = f"Single windows of {lead.name}, spread over the recording."
    half = lead.window / 2
    if analysis.phases is not None:
        start = seizures_of(analysis.result)[0][0].onset
        stop = next((b for a, b in analysis.phases["ictal"] if a <= start < b), start)
        inside = start + half + max(0, stop - start - lead.window) * np.array([0, 0.1, 0.4, 0.9])
        times, title = np.r_[start - 3 * half, inside, stop + 3 * half], "Matrices through the seizure"
        caption = (
            f"Single windows of {lead.name} around the first ictal span, from {seconds(start)} to {seconds(stop)}."
        )
    rows = np.unique([np.abs(lead.times - time).argmin() for time in times])
    windows = {
        f"{seconds(time)}{', ' * bool(phase)}{phase}": [(time - half, time + half)]
        for time, phase in zip(lead.times[rows], window_phases(analysis, lead, rows), strict=True)
    }
    caption += " Each is titled with its centre. Rows are sources and columns are targets."
    yield title, caption, matrices.strip(lead.array, windows)


def _groups(analysis: Analysis) -> Iterator[Drawing]:
    if analysis.lead is None:
        return
    groups = analysis.comparison.clusterings[analysis.lead]
    caption = (
        f"Each channel's group by {analysis.lead}. A tile is pale if its stability is below {clusters.SURE} or unknown."
    )
    caption += " A frame alone is no evidence of change: see the findings." * bool(len(groups.moves))
    yield "Groups per phase", caption, clusters.groups(groups)
    caption = (
        f"The share of windows in which {analysis.lead} put two channels in one group. Clear groups are dark inside "
        "their frames, and pale outside."
    )
    yield "How firm the groups are", caption, clusters.co_assignment(groups)


def _ranking(analysis: Analysis) -> Iterator[Drawing]:
    if analysis.ranking is not None:
        figure = onset.ranking(analysis.ranking, onset_zone=analysis.settings.onset_zone or None)
        yield "Ranking at onset", "How far each channel stands out. Each colour is a share of its score.", figure


def _links(analysis: Analysis, paired: list[Tensor]) -> Iterator[Drawing]:
    """Draw a few measures whose directions mean different things, the directed ones first."""
    if not paired:
        return
    kinds: dict[str, Tensor] = {}
    for each in sorted(paired, key=lambda each: not each.traits.directed):
        kinds.setdefault(each.traits.direction, each)
    drawn = list(kinds.values())[: _GRAPHS if margin(paired[0].channels) <= _SHORT_NAMES else 1]
    tensor = drawn[0]
    during: list[Span] | None = None
    if analysis.ranking is not None:
        attrs, half = analysis.ranking.attrs, tensor.window / 2
        during = [(start - half, start + attrs["duration"] + half) for start in attrs["onsets"]]
    count = len(tensor.rows(during))
    when = f"{'the mean of ' * (count > 1)}{counted(count, 'window')} {'at onset' if during else 'over the recording'}"
    caption = (
        f"Up to {_LINKS} links by {joined(each.name for each in drawn)}, in {when}. They are not tested against chance."
    )
    if len(drawn) > 1:
        caption += " An arrow runs from source to target. It is no proof of cause, and its meaning differs by measure."
    elif tensor.traits.directed:
        caption += f" An arrow runs from source a to target b. What that means: {tensor.traits.direction}"
    yield "Strongest links", caption, _graphs(drawn, during)
    if tensor.traits.directed and tensor.traits.affinity != "inverse":
        caption = (
            f"The sums of each channel's outgoing and incoming links by {tensor.name}, among the strongest "
            f"{_TOP_SHARE:.0%} in {when}. An active channel need not be a driver. The channels are in the order "
            "of the recording, not in their true positions."
        )
        yield "Activity and passivity", caption, electrodes.activity(tensor.array, top=_TOP_SHARE, during=during)


def _graphs(tensors: list[Tensor], during: list[Span] | None) -> Figure:
    if len(tensors) == 1:
        return network.graph(tensors[0].array, _LINKS, during=during)
    rows = math.ceil(len(tensors) / 2)
    figure = Figure((WIDTH, 3.4 * rows), layout="constrained")
    figure.subplotpars.update(0, 0, 0.9, 1)  # near the final layout, since a graph fits itself to its axes
    for index, tensor in enumerate(tensors):
        ax = figure.add_subplot(rows, 2, index + 1)
        network.graph(tensor.array, _LINKS, during=during, ax=ax)
        ax.set_title(literal(tensor.name), loc="left", fontsize=TITLE)
    return figure


def _agreement(analysis: Analysis) -> Iterator[Drawing]:
    if concordance.agreement_panels(analysis.comparison):
        caption = (
            "Red is agreement, white is chance and blue is disagreement. Measures that share their mathematics "
            "agree by construction, so their agreement is no independent confirmation."
        )
        yield "Agreement between measures", caption, concordance.agreement(analysis.comparison)
