"""Puts the report together."""

import functools
import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from ...analytics.onset.evidence import IN_DECIBELS
from ...analytics.pooling import Pool
from ...framework.jobs.executors import single_blas_thread
from ...framework.recordings.electrodes.scalp import SCALP
from ...framework.version import __version__
from .. import titles, wording
from ..figures.clusters import SURE
from ..figures.drawing.colors import category, ink_on
from ..figures.maps.contacts import DOT, marked
from ..figures.maps.layout import SPAN, layout_of
from ..pipeline.analysis import Analysis
from ..pipeline.folder import REPORT, replacing
from ..pipeline.onset import TITLES
from ..pipeline.output.rankings import first_to_join
from . import findings
from .gallery import Gallery
from .headlines import headlines
from .methods import extent, methods
from .plates import save_plates
from .slider import slider


def write_report(analysis: Analysis, folder: Path) -> Path:
    """Write ``report.html`` and ``figures/``, and return the page's path."""
    lead = analysis.shown
    layout = layout_of(lead.channels, electrodes := analysis.electrodes)
    names = wording.telling_parts([each.name for each in analysis.recordings])
    figures = Gallery(analysis, layout, names).draw()
    save_plates((plate for series in figures.values() for plate in series.plates), folder)
    with single_blas_thread():
        frames = slider(analysis, names)
    paragraphs, sources = methods(analysis)
    return write_page(
        folder / REPORT,
        analysis=analysis,
        heading=analysis.patient or analysis.recordings[0].raw.attrs["recording"] or "Recording",
        extent=extent(analysis),
        names=names,
        scalp=set(electrodes.index[electrodes["electrode"] == SCALP]),
        lead=lead,
        titles={name: titles.title_of(pool.tensors[0]) for name, pool in analysis.pools.items()},
        headlines=headlines(analysis),
        figures=figures,
        layout=layout,
        dots={"span": SPAN, "radius": DOT * layout.pitch / 2, "marked": marked(layout, DOT * layout.pitch)},
        slider=frames,
        warnings=_warnings(analysis, names),
        notes=_once([each.settings.notes for each in analysis.recordings], names),
        contrasts=_contrasts(analysis),
        directions=_by_direction(analysis.pools),
        methods=paragraphs,
        sources=sources,
    )


def write_page(path: Path, **content: Any) -> Path:
    """Fill the template of the same name."""
    page = _templates().get_template(path.name).render(content, sure=SURE, version=__version__)
    with replacing(path) as file:
        file.write(page)
    return path


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    numbers = (wording.counted, wording.number, wording.p_value, wording.significant_digits)
    words = (wording.joined, wording.runs, titles.opening, titles.titled)
    environment.filters |= {each.__name__: each for each in (*numbers, *words)}
    environment.globals |= {
        "findings": findings,
        "first_to_join": first_to_join,
        "evidence": TITLES,
        "decibels": IN_DECIBELS,
        "category": category,
        "ink_on": ink_on,
    }
    return environment


def _warnings(analysis: Analysis, names: list[str]) -> dict[str, list[str]]:
    own, rest = [], list(analysis.cautions)
    for recorded, tensor in zip(analysis.recordings, next(iter(analysis.pools.values())).tensors, strict=True):
        named = [text for text in rest if text.startswith(f"{recorded.name}: ")]
        rest = [text for text in rest if text not in named]
        own.append([*recorded.settings.quality, *(text.removeprefix(f"{recorded.name}: ") for text in named)])
        if gaps := len(tensor.runs()) - 1:
            own[-1].append(f"The windows break off {wording.counted(gaps, 'time')}, at gaps or spans marked as bad.")
    found, said = {f"{name} was skipped. {why}": list[str]() for name, why in analysis.skipped.items()}, set[str]()
    for text, where in (_once(own, names) | {text: list[str]() for text in rest}).items():
        # A warning's first sentence says what was seen. The explanation after it is given once.
        first, *more = re.split(r"(?<=\.) (?=[A-Z])", text)
        found[" ".join([first, *(each for each in more if each not in said)])] = where
        said.update(more)
    return found


def _once(texts: list[list[str]], names: list[str]) -> dict[str, list[str]]:
    """State once what several recordings have in common, with their names unless it holds for all."""
    found: dict[str, list[str]] = {}
    for own, name in zip(texts, names, strict=True):
        for text in dict.fromkeys(own):
            found.setdefault(text, []).append(name)
    return {text: [] if len(where) == len(names) else where for text, where in found.items()}


def _contrasts(analysis: Analysis) -> tuple[list[tuple[str, str]], dict[str, list[Any]]]:
    """Return the steps from each phase to the next, and each measure's row of the contrast table for each."""
    table, phases = analysis.comparison.contrast, next(iter(analysis.pools.values())).phases
    steps = list(itertools.pairwise(phase for phase, epochs in phases.items() if epochs))
    rows = {(row.measure, row.phase_a, row.phase_b): row for row in table.itertuples()}
    return steps, {name: [rows[name, a, b] for a, b in steps] for name in table["measure"]}


def _by_direction(pools: Mapping[str, Pool]) -> dict[str, list[Pool]]:
    """Gather the measures whose direction means the same."""
    gathered: dict[str, list[Pool]] = {}
    for pool in pools.values():
        meaning = pool.traits.direction if pool.tensors[0].is_pair else "None: the measure has one value per channel."
        gathered.setdefault(meaning, []).append(pool)
    return gathered
