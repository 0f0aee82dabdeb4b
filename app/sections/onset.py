"""The ranking of channels at onset, and by the interictal markers. It is a research heuristic."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...analytics.onset.evidence import IN_DECIBELS
from ...analytics.onset.patient import (
    MARKERS,
    OF_ONSETS,
    TITLES,
    Interictal,
    Onset,
    rank_interictal,
    rank_onsets,
)
from ...analytics.onset.rule import BEYOND_SHAMS, CLEAR, SPAN
from ...analytics.onset.seizure import RankedSeizure
from ...analytics.verdicts import Verdict
from ..cautions import collecting_warnings
from ..figures.maps.overlays import draw_values
from ..figures.onset import heat_maps
from ..wording import joined, number, sentences, span_text
from ..writers.blocks import Block, Cell, Figures, Grid, Heading, Piece, Small, Text
from ..writers.pictures import Picture
from ..writers.section import Finding, Section, Table
from .subjects.patient import Patient
from .viewer.address import view_link

_PLACE = ["seizure", "recording", "onset"]
_ONSETS = [*_PLACE, "verdict", "rise_db", "sham_rise_db", "shams", "lead", "shows"]
_ONSETS += ["baseline_start", "baseline_stop", "baseline_recording"]
_NAMED, _IN_THE_TERMINAL, _ON_THE_PAGE, _MOST_HEAT_MAPS = 3, 5, 10, 4
_SHORT = {"score": "Score", "rhythm": "4-13 Hz", "power": "Power", "fast": "Energy ratio", "epileptogenicity": "EI"}
_SHORT |= {"coupling": "Link", "source_sink": "Source-sink", "fragility": "Fragility"}
_HEURISTIC = "This does not show where a seizure starts."


class OnsetRanking(Section):
    """Channels are named in the findings only where an onset differs from its shams, or a zone was given."""

    name, title = "onset", "Channels at onset"
    tables = (
        Table(
            "focus",
            "The channels by their `score` at onset, which follows from the `evidence_` columns.",
            ["channel", "score"],
        ),
        Table("onsets", "Each onset against its sham onsets, and its baseline.", _ONSETS),
        Table("joining", "The order in which channels join each seizure.", [*_PLACE, "order", "channel", "joins"]),
        Table("interictal", "The channels by the interictal markers, without a seizure.", ["channel", "score"]),
        Table("zone_scores", "How well each kind of evidence finds a known zone.", ["ranking", "zone", "evidence"]),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.cautions, results = patient, list[str](), [each.result for each in patient.recordings]
        zones = {kind: patient.marked(kind) for kind in ("onset_zone", "resected")}
        self.onset, self.interictal, self.has_zone = None, None, any(zones.values())
        if not patient.has_own_phases:
            with collecting_warnings(self.cautions):
                self.onset = rank_onsets(results, patient.settings.baseline, zones, patient.marked_division)
                self.interictal = rank_interictal(results, zones)

    def frames(self) -> dict[str, pd.DataFrame]:
        onset, interictal, frames = self.onset, self.interictal, {}
        if onset:
            frames["focus"] = onset.focus.reset_index()
            frames["onsets"] = pd.DataFrame([self._place(each) | self._summary(each) for each in onset.seizures])
            frames["joining"] = pd.concat([_joining(each).assign(**self._place(each)) for each in onset.seizures])
        if interictal:
            frames["interictal"] = interictal.table.reset_index()
        scored = {"onset": onset, "interictal": interictal}
        if zones := [each.zones.assign(ranking=name) for name, each in scored.items() if each and len(each.zones)]:
            frames["zone_scores"] = pd.concat(zones, ignore_index=True)
        return frames

    def warnings(self) -> list[str]:
        return self.cautions

    def findings(self) -> list[Finding]:
        if (onset := self.onset) is None:
            unranked = Finding(
                "Onset", "No onset could be ranked. The warnings say why.", Verdict("none", "Not ranked")
            )
            return [unranked] if self.patient.division.seizures else []
        top = _best(onset.table, _NAMED)
        if top.empty or not (onset.differing or self.has_zone):
            text = "No channel is shown to stand out at onset more than in the baseline."
            return [Finding("Onset", text, onset.verdict, onset.against_shams)]
        text = f"{joined(top.index)} {'stands' if len(top) == 1 else 'stand'} out most at onset."
        usual, suspect = top.index[top["stands_out_at_shams"]], [name for name in top.index if self._is_suspect(name)]
        notes = [
            f"Also without a seizure: {joined(usual)}." if len(usual) else "",
            f"A warning names {joined(suspect)}." if suspect else "",
        ]
        link = view_link("See the signals", onset.seizures[0].trial.number, list(top.index))
        verdict = Verdict("weak", "Check the signals") if any(notes) and onset.differing else onset.verdict
        return [Finding("Onset", text, verdict, sentences(onset.against_shams, *notes, _HEURISTIC), link=link)]

    def terminal(self) -> list[Block]:
        blocks: list[Block] = []
        if self.onset and (self.onset.differing or self.has_zone):
            blocks.append(Heading("Channels that stand out at onset (a research heuristic, not a diagnosis)"))
            blocks += self._ranked(self.onset, _IN_THE_TERMINAL, _SHORT)
        if self.interictal and self.has_zone:
            blocks.append(Heading("Channels by the interictal markers (a research heuristic, not an onset)"))
            blocks += self._ranked(self.interictal, _IN_THE_TERMINAL, _SHORT)
        return blocks

    def details(self) -> list[Block]:
        blocks: list[Block] = []
        if onset := self.onset:
            about = (
                "The score runs from 0 to 1, and some channel comes first even in noise. The evidence beside it is "
                "each channel's rise over its baseline, but for fragility and the index. A sham onset is a part of "
                "the baseline, scored as if a seizure began there."
            )
            blocks += [Text(about, note=True), self._map(onset, "onset_score", "Score at onset")]
            blocks += self._ranked(onset, _ON_THE_PAGE, TITLES)
            for place, seizure in enumerate(onset.seizures):
                blocks += [self._seizure_row(seizure), *([self._heat_maps(seizure)] if place < _MOST_HEAT_MAPS else [])]
            if onset.seizures[_MOST_HEAT_MAPS:]:
                blocks.append(
                    Text(f"Only the first {_MOST_HEAT_MAPS} seizures have heat maps. joining.csv has all.", note=True)
                )
        if self.interictal:
            blocks += [Heading("At rest"), self._map(self.interictal, "interictal_score", "Interictal markers")]
            blocks += self._ranked(self.interictal, _ON_THE_PAGE, TITLES)
        return blocks

    def methods(self) -> list[str]:
        found = []
        if onset := self.onset:
            spans = [
                f"{span_text(*each.baseline)}{self._of(each)}" if each.baseline else "none" for each in onset.seizures
            ]
            kinds = joined(_lower(TITLES[kind]) for kind in onset.kinds)
            found += [
                f"Channels were scored in up to {SPAN:g} s after each onset by {kinds}.",
                f"The baseline was {joined(dict.fromkeys(spans), 4)}.",
                "The rise over the baseline in rhythmic or in fast activity, whichever led, gave two thirds of the "
                "score, and the evidence that suits such an onset the rest. The scores were averaged over seizures.",
            ]
            if any(each.shams for each in onset.seizures):
                found.append(
                    f"An onset differed from sham onsets within the baseline if its highest sustained rise reached "
                    f"{CLEAR:g} dB and exceeded theirs by {BEYOND_SHAMS:g} dB."
                )
        if self.interictal:
            markers = joined(_lower(TITLES[kind]) for kind in MARKERS if kind in self.interictal.table)
            found.append(f"In recordings without a seizure, channels were ranked by their mean {markers}.")
        return found

    def cells(self) -> dict[str, Any]:
        top = self.onset.table["score"].dropna().index[:_NAMED] if self.onset else []
        return {"top_channels": " ".join(top), "onsets_unlike_shams": self.onset.differing if self.onset else 0}

    def _of(self, seizure: RankedSeizure) -> str:
        elsewhere = seizure.baseline_recording != seizure.trial.recording
        return f" of {self.patient.names[seizure.baseline_recording]}" if elsewhere else ""

    def _place(self, seizure: RankedSeizure) -> dict[str, Any]:
        trial = seizure.trial
        return dict(
            zip(_PLACE, (trial.number, self.patient.recordings[trial.recording].file, trial.onset), strict=True)
        )

    def _summary(self, seizure: RankedSeizure) -> dict[str, Any]:
        source = self.patient.recordings[seizure.baseline_recording].file if seizure.baseline else None
        figures = seizure.verdict, seizure.rise, seizure.sham_rise, len(seizure.shams), seizure.lead, seizure.shows
        return dict(zip(_ONSETS[3:], (*figures, *(seizure.baseline or (np.nan, np.nan)), source), strict=True))

    def _is_suspect(self, channel: str) -> bool:
        return is_named(channel, [text for each in self.patient.recordings for text in each.facts.quality])

    def _map(self, ranking: Onset | Interictal, name: str, title: str) -> Figures:
        ax, layout = self.patient.new_map()
        draw_values(ax, layout, ranking.table["score"], title, self.patient.zone, (0, 1))
        return Figures([Picture.of(name, title, ax)], "")

    def _heat_maps(self, seizure: RankedSeizure) -> Figures:
        drawn, place = heat_maps(seizure, onset_zone=self.patient.marked("onset_zone")), seizure.trial.number
        caption = "The evidence by channel and time. Grey marks where there is no value, as at a splice or a gap."
        return Figures([Picture.of(f"onset_seizure_{place}", f"Seizure {place}", drawn)], caption, "wide")

    def _seizure_row(self, seizure: RankedSeizure) -> Grid:
        verdict: list[Piece] = [OF_ONSETS[seizure.verdict]]
        if seizure.shams:
            verdict.append(
                Small(
                    f"sustained rise {number(seizure.rise, '.1f')} dB, at shams {number(seizure.sham_rise, '.1f')} dB"
                )
            )
        times = seizure.joining["joins"].dropna() if seizure.verdict != "like shams" else pd.Series()
        first = self.patient.ranges(times.index[times == times.min()])
        named = list(_best(seizure.table, _NAMED).index) if seizure.verdict != "like shams" else []
        joining = f"First to join, all at {times.min():.3g} s: {', '.join(first)}." if first else ""
        return Grid(
            (),
            [
                [
                    f"Seizure {seizure.trial.number}",
                    verdict,
                    [joining, view_link("See the signals", seizure.trial.number, named)],
                ]
            ],
        )

    def _ranked(self, ranking: Onset | Interictal, most: int, titles: dict[str, str]) -> list[Block]:
        kinds, zone = (
            [kind for kind in titles if kind in ranking.table and kind != "variance"],
            self.patient.marked("onset_zone"),
        )
        rows: list[list[Cell]] = []
        for name, row in _best(ranking.table, most).iterrows():
            marks = {
                "in the onset zone": name in zone,
                "at sham onsets too": row.get("stands_out_at_shams"),
                "named in a warning": self._is_suspect(str(name)),
            }
            label: list[Piece] = [str(name), *(Small(text) for text, holds in marks.items() if holds)]
            rows.append([label, *(number(row[kind], ".1f" if kind in IN_DECIBELS else ".2f") for kind in kinds)])
        header = [f"{titles[kind]} (dB)" if kind in IN_DECIBELS else titles[kind] for kind in kinds]
        blocks: list[Block] = [Grid(["Channel", *header], rows)]
        for kind, own in ranking.zones[ranking.zones["evidence"].isin(list(TITLES))].groupby("zone", sort=False):
            k, against = own["k"].iloc[0], "known onset zone" if kind == "onset_zone" else "resected contacts"
            columns = {
                "roc_auc": "ROC area (chance 0.5)",
                "sham_roc_auc": "At sham onsets",
                "pr_auc": "Average precision",
            }
            columns = {name: title for name, title in columns.items() if own[name].notna().any()} | {
                "recall": f"Share in the top {k}"
            }
            rows = [[TITLES[row["evidence"]], *map(number, row[list(columns)])] for _, row in own.iterrows()]
            blocks += [
                Heading(f"Against the {against}, {k} of {own['channels'].iloc[0]} channels"),
                Grid(["", *columns.values()], rows),
            ]
        return blocks


def is_named(channel: str, warnings: list[str]) -> bool:
    """Look for a whole name in the warnings that list all the channels they are about.

    A name that could be a number or a word of the sentence proves nothing.
    """
    telling = not re.fullmatch(r"[\d.,]+|[a-z]+|[A-Z]", channel)
    complete = (text for text in warnings if not re.search(r" and \d+ more\b", text))
    return telling and any(re.search(rf"(?<![\w'-]){re.escape(channel)}(?![\w'-])", text) for text in complete)


def _best(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table[table["score"] > 0].head(min(most, max(1, len(table) // 3)))


def _joining(seizure: RankedSeizure) -> pd.DataFrame:
    """List the channels, the earliest first, then by score, and last those that never join."""
    rows = seizure.joining.join(seizure.table["score"]).sort_values(
        ["joins", "score"], ascending=[True, False], kind="stable"
    )
    return rows.assign(order=rows["joins"].rank(method="min").astype("Int64")).reset_index()


def _lower(title: str) -> str:
    """Put a title into a sentence. One whose words are all capitalised is a name."""
    return f"the {title}" if " " in title and title.istitle() else title[0].lower() + title[1:]
