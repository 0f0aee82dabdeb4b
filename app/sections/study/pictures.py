"""The pictures of one effect: each unit's values, the regions, and the channels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ....analytics.effects.engine import LaidOut
from ....analytics.effects.participants import Between
from ....analytics.verdicts import LEVEL
from ...figures.drawing.labels import literal
from ...figures.maps.contacts import map_panel
from ...figures.maps.layout import MapLayout
from ...figures.maps.overlays import draw_values
from ...figures.study.effects import intervals, points_along, points_by_group
from ...titles import opening
from ...wording import sentences
from ...writers.pictures import Picture
from .wording import is_of_sides, quantity

_MOST_REGIONS = 16


def pictures_of(
    row: Any,
    table: pd.DataFrame,
    values: LaidOut,
    between: Sequence[Between],
    titles: Mapping[str, str],
    layout: MapLayout,
) -> list[Picture]:
    """Draw a row of the effects, beside the other items of its measure, effect and phase."""
    what, name = opening(quantity(row, titles)), f"{row.measure}_{row.effect.replace(' ', '')}"
    family = table.query(
        "measure == @row.measure and metric == @row.metric and effect == @row.effect and phase == @row.phase"
    )
    unit, difference = (
        f"({row.scale})" if row.scale else "",
        sentences(row.effect, f"({row.phase})" if row.phase else ""),
    )
    drawn = {"each": _each_unit(row, values, between, sentences(what, unit))}
    if (regions := family[family["level"].isin(["all", "region"])][:_MOST_REGIONS])["item"].nunique() > 1:
        drawn["regions"] = intervals(regions, list(regions["item"]), what, sentences(difference, unit))
    if len(channels := family[family["level"] == "channel"].set_index("item")):
        drawn["channels"], largest = map_panel(None, layout), np.abs(channels["estimate"]).max() or 1
        ringed = np.isin(layout.channels, channels.index[channels["p_corrected"] <= LEVEL])
        title = literal(sentences(difference, unit), 40)
        draw_values(drawn["channels"], layout, channels["estimate"], title, ringed, (-largest, largest), "significant")
    credits = {"channels": what}
    return [
        Picture.of(f"effect_{name}_{kind}", f"{what}: {difference}", ax, credits.get(kind, ""))
        for kind, ax in drawn.items()
    ]


def _each_unit(row: Any, values: LaidOut, between: Sequence[Between], what: str) -> Axes:
    title = opening(
        ", ".join(filter(None, ["overall" if row.item == "all" else row.item.replace("|", " with "), row.phase]))
    )
    if not row.phase:
        _, first, second = next(step for step in values.column(row).steps() if step[0] == row.effect)
        sides = zip(row.effect.split(" - ", 1)[::-1], (second[:, 0], first[:, 0]), strict=True)
        return points_by_group(dict(sides), bool(np.isfinite(first + second).any()), title, what)
    if asked := next((each for each in between if each.effect == row.effect), None):
        taken, predictor, _ = asked.of(values.cube.units)
        own = _in_phase(values, row, row.item)[taken]
        if not asked.groups:
            return points_along(predictor, own, asked.effect, title, what)
        return points_by_group(
            {asked.groups[1]: own[predictor == 0], asked.groups[0]: own[predictor == 1]}, False, title, what
        )
    assert is_of_sides(row.effect)
    words = set() if row.item == "all" else set(row.item.split())
    items = {
        side: next(e for e in values.keys["item"] if set(e.split()) == words | {side})
        for side in row.effect.split(" - ")[::-1]
    }
    return points_by_group({side: _in_phase(values, row, item) for side, item in items.items()}, True, title, what)


def _in_phase(values: LaidOut, row: Any, item: str) -> Any:
    phases, columns = values.column(row._replace(item=item)).with_changes()
    return columns[:, phases.index(row.phase)]
