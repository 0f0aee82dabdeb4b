"""Puts the report together."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor, tensors_of
from ...framework.version import __version__
from .. import wording
from ..figures.clusters import SURE
from ..figures.drawing.colors import category, ink_on
from ..pipeline.analysis import Analysis
from . import findings
from .headlines import headlines
from .methods import methods
from .plates import plates
from .slider import slider
from .traces import load_traces

#: Bytes: the most for the slider, and for that with the figures and the findings. The rest of the page is short.
_SLIDER, _ALL_THREE = 11_000_000, 14_000_000


def write_report(analysis: Analysis, folder: Path) -> Path:
    """Write ``report.html`` and return its path. It draws the signals from the folder's ``traces.npz``, if any."""
    result, tensors = analysis.result, tensors_of(analysis.result)
    first = next(iter(tensors.values()))
    figures = plates(analysis, tensors, load_traces(result, folder))
    templates, warnings = _templates(), _warnings(analysis, first)
    seizures = seizures_of(result)[0]
    shared = {"analysis": analysis, "tensors": tensors, "first": first, "seizures": seizures, "warnings": warnings}
    section = templates.get_template("findings.html").render(shared, headlines=headlines(analysis))
    budget = min(_SLIDER, _ALL_THREE - len(section.encode(errors="replace")) - sum(len(each.svg) for each in figures))
    paragraphs, sources = methods(analysis, tensors)
    page = templates.get_template("report.html").render(
        shared,
        findings_section=section,
        attrs=result.attrs,
        plates=figures,
        slider=slider(analysis, tensors, budget),
        contrasts=_contrasts(analysis),
        methods=paragraphs,
        sources=sources,
        directions=_by_direction(tensors),
    )
    unfinished = folder / "report.html.part"
    try:
        unfinished.write_text(page, encoding="utf-8", errors="replace")
        return unfinished.replace(folder / "report.html")
    finally:
        unfinished.unlink(missing_ok=True)


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    filters = (wording.counted, wording.first_few, wording.joined, wording.lasting, wording.number)
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals |= {
        "findings": findings,
        "category": category,
        "ink_on": ink_on,
        "sure": SURE,
        "version": __version__,
    }
    return environment


def _warnings(analysis: Analysis, tensor: Tensor) -> list[str]:
    found = [*analysis.settings.quality, *analysis.cautions]
    if gaps := len(tensor.runs()) - 1:
        found.append(f"The windows break off {wording.counted(gaps, 'time')}, at gaps or at spans marked as bad.")
    return list(dict.fromkeys(found))


def _contrasts(analysis: Analysis) -> tuple[list[tuple[str, str]], dict[str, list[Any]]]:
    """Return the steps from each phase to the next, and each measure's row of the contrast table for each."""
    table = analysis.comparison.contrast
    present = {*table["phase_a"], *table["phase_b"]}
    steps = list(itertools.pairwise(phase for phase in analysis.phases or () if phase in present))
    rows = {(row.measure, row.phase_a, row.phase_b): row for row in table.itertuples()}
    return steps, {name: [rows[name, a, b] for a, b in steps] for name in table["measure"]}


def _by_direction(tensors: Mapping[str, Tensor]) -> dict[str, list[Tensor]]:
    """Gather the measures whose direction means the same."""
    gathered: dict[str, list[Tensor]] = {}
    for tensor in tensors.values():
        meaning = tensor.traits.direction if tensor.is_pair else "None: the measure has one value per channel."
        gathered.setdefault(meaning, []).append(tensor)
    return gathered
