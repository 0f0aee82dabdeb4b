"""How far the measures agree, and what each means."""

import pandas as pd

from ...analytics.comparison.agreement import PAIR_COLUMNS
from ...analytics.comparison.compare import comparison_of
from ...analytics.pooling import Pool
from ..figures import concordance
from ..figures.drawing.canvas import COLUMN, framed
from ..figures.drawing.labels import margin
from ..titles import opening, titled
from ..wording import interval
from ..writers.blocks import Block, Cell, Figures, Grid, Heading, Piece, Small, Text
from ..writers.pictures import Picture
from ..writers.section import Section, Table
from .subjects.patient import Patient


class MeasureComparison(Section):
    """What `interdep.compare` gives."""

    name, title = "measures", "The measures, and how far they agree"
    tables = (
        Table(
            "comparison",
            "For each two measures, Spearman's correlation over links and over time, their agreement on direction, "
            "and the adjusted Rand index of their groups in each phase.",
            [*PAIR_COLUMNS, "over_links", "over_time", "same_direction", "pairs_differing"],
            always=True,
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, results = patient, [each.result for each in patient.recordings]
        self.comparison = comparison_of(
            patient.pools, results, patient.grouped, patient.levels, patient.scan, patient.contrast
        )

    def frames(self) -> dict[str, pd.DataFrame]:
        found = self.comparison
        by_phase = found.groups.pivot(index=PAIR_COLUMNS, columns="phase", values="adjusted_rand")
        by_phase = by_phase[list(dict.fromkeys(found.groups["phase"]))].add_prefix("adjusted_rand_").reset_index()
        table = found.agreement.merge(found.direction, "left", PAIR_COLUMNS).merge(by_phase, "left", PAIR_COLUMNS)
        return {"comparison": table}

    def terminal(self) -> list[Block]:
        patient, found, lead = self.patient, self.comparison, self.patient.lead.name
        if len(patient.pools) < 2:
            return []
        a, b = ("preictal", "ictal") if {"preictal", "ictal"} <= set(patient.phases) else [*patient.phases, "", ""][:2]
        changes = patient.contrast[(patient.contrast["phase_a"] == a) & (patient.contrast["phase_b"] == b)]
        changed = {row.measure: interval(row.difference, row.low, row.high) for row in changes.itertuples()}
        rows: list[list[Cell]] = []
        for name, seconds in found.cost.itertuples(index=False):
            links, groups = (e[e[PAIR_COLUMNS].isin([lead, name]).all(axis=1)] for e in (found.agreement, found.groups))
            agreement = (_shown(each.mean()) for each in (links["over_links"], groups["adjusted_rand"]))
            rows.append([name, *agreement, changed.get(name, ""), _shown(seconds, ".1f")])
        return [
            Heading(f"The measures, and how far their links (Spearman) and groups (adjusted Rand) agree with {lead}"),
            Grid(["Measure", "Links", "Groups", f"{opening(b)} less {a} (95 %)" if b else "", "Seconds"], rows),
        ]

    def details(self) -> list[Block]:
        pictures = []
        for panel in concordance.agreement_panels(self.comparison):
            edge = min(margin(map(titled, panel.names)) * 0.8 + 0.15, 1.6)
            side = min(COLUMN - edge - 0.1, 0.3 * max(2, len(panel.names) - 1))
            ax = framed(COLUMN, side + edge + 0.45, edge, edge, 0.1, 0.45).add_subplot()
            concordance.draw_agreement(ax, panel, len(panel.names))
            pictures.append(Picture.of(f"agreement_{panel.values.name}", panel.title, ax))
        caption = (
            "Red is agreement, white is chance, blue is disagreement and grey is no value. Measures that share their "
            "mathematics agree by construction."
        )
        alike: dict[str, list[Pool]] = {}
        for pool in self.patient.pools.values():
            meaning = pool.traits.direction if pool.tensors[0].is_pair else "None: it has one value per channel."
            alike.setdefault(meaning, []).append(pool)
        rows: list[list[Cell]] = [
            [
                ", ".join(pool.name for pool in pools),
                [piece for pool in pools for piece in self._about(pool)],
                f"Direction: {meaning}",
            ]
            for meaning, pools in alike.items()
        ]
        return [
            Figures(pictures, caption, "columns"),
            Heading("What each measure and its direction mean"),
            Text("[a, b] is the link from channel a to channel b.", note=True),
            Grid((), rows),
        ]

    def _about(self, pool: Pool) -> list[Piece]:
        return [opening(self.patient.titles[pool.name]), Small(pool.traits.summary)]


def _shown(value: float, form: str = ".2f") -> str:
    return "" if pd.isna(value) else format(value, form)
