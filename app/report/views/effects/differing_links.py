"""Which of the leading measure's links differ, by the network-based statistic."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .....analytics.analysis import Analysis
from .....analytics.effects.components import LINK_LEVEL
from .....analytics.effects.link_analysis import LINK_EFFECTS, LinkSets
from ....figures.drawing.colors import category
from ....figures.drawing.labels import literal
from ....figures.maps.contacts import draw_contacts
from ....figures.maps.layout import MapLayout
from ....figures.maps.overlays import LINK, SMALL_DOT, draw_arrows
from ....wording import counted, p_value, sentences
from ...blocks import Block, Figures
from ...context import Context
from ...methods import cite
from ...pictures import Picture
from ...section import Section, Statement
from .wording import compared, when

_ZALESKY = "Zalesky, Fornito and Bullmore (2010), Network-based statistic, NeuroImage 53, 1197-1207"
_MOST_DRAWN, _MOST_PICTURES = 60, 6


class LinkEffectsSection(Section):
    """It says nothing where the design could not reach the level of significance."""

    name, title, tables = "differing-links", "The links that differ", LINK_EFFECTS.tables

    def __init__(self, context: Context, analysis: Analysis[LinkSets | None]) -> None:
        self.context, self.findings, self.sets = (
            context,
            context.result(analysis).findings,
            context.result(analysis).data,
        )

    def statements(self) -> list[Statement]:
        if self.sets is None:
            return []
        (finding,), holds = self.findings, self.context.robustness.verdict(self.findings)
        if not self.sets.significant:
            return [Statement("Links", "No connected set of links differs.", finding.verdict, [finding], leading=False)]
        row = next(self.sets.significant[0].itertuples())
        if row.kind == "slope":
            claim = f"{'rises' if row.estimate > 0 else 'falls'} with {row.first}"
        else:
            claim = f"is {'higher' if row.estimate > 0 else 'lower'} {compared(row)}"
        text = (
            f"In a connected set of {counted(row.links, 'link')}, {self.context.titles[row.measure]} "
            f"{', '.join(filter(None, [claim, when(row)]))} ({p_value(row.p_component)})."
        )
        note = "The test is of the set, not of any one link."
        return [Statement("Links", text, finding.verdict, [finding], note, holds, leading=False)]

    def details(self) -> list[Block]:
        pictures = list(map(self._picture, self.sets.significant[:_MOST_PICTURES])) if self.sets else []
        caption = (
            f"The links in significant sets, at most the {_MOST_DRAWN} clearest. Red is above zero, and blue below."
        )
        return [Figures(pictures, caption)] if pictures else []

    def methods(self) -> list[str]:
        text = (
            f"Links were compared by the network-based statistic{cite(_ZALESKY)}, on connected sets of links with "
            f"p ≤ {LINK_LEVEL} and one sign."
        )
        return [text] if self.sets else []

    def _picture(self, rows: pd.DataFrame) -> Picture:
        measure, effect, phase = rows.iloc[0][["measure", "effect", "phase"]]
        title, credit = sentences(effect, f"({phase})" if phase else ""), f"Links by {self.context.titles[measure]}"
        name = f"links_{title.replace(' ', '')}"
        return self.context.map(name, f"Links that differ: {title}", self._draw, rows, title, credit=credit)

    def _draw(self, ax: Axes, layout: MapLayout, rows: pd.DataFrame, title: str) -> None:
        zoom = draw_contacts(ax, layout, ["white"] * len(layout.channels), literal(title, 40), dot=SMALL_DOT)
        rows = rows.iloc[np.argsort(-np.abs(rows["t"]))[:_MOST_DRAWN]]
        arrows = bool(self.sets and self.sets.identifies_driver)
        for own, color in ((rows[rows["t"] > 0], LINK), (rows[rows["t"] < 0], category(0))):
            sources, targets = (pd.Index(layout.channels).get_indexer(own[end]) for end in ("source", "target"))
            draw_arrows(ax, layout, sources, targets, np.abs(own["t"].to_numpy()), arrows, zoom, color)
