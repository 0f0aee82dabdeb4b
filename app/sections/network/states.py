"""The leading measure's states, and their Markov chain in each phase."""

import numpy as np
import pandas as pd

from ....analytics.groups.affinity import symmetrize
from ....analytics.groups.averaged import split_mean
from ....analytics.states.chain import COLUMNS, chain_table, chain_values
from ....analytics.states.count import APART, UNLIKE
from ....analytics.states.finding import States, find_states
from ....analytics.states.space import DIMENSIONS
from ....analytics.verdicts import Verdict
from ....framework.errors import InputError
from ...figures.drawing.colors import NO_VALUE, category, tint
from ...figures.maps.contacts import draw_contacts
from ...figures.maps.overlays import SMALL_DOT, draw_arrows, strongest
from ...figures.study.states import ribbon
from ...titles import opening
from ...wording import counted, joined, lasting, number
from ...writers.blocks import Block, Cell, Figures, Grid, Members, Piece, Small
from ...writers.methods import cite
from ...writers.pictures import Picture
from ...writers.section import Finding, Section, Table
from ..subjects.patient import Patient

_BURNS = "Burns et al. (2014), Proceedings of the National Academy of Sciences 111, E5321-E5330"
_LINKS_DRAWN = 20


class NetworkStates(Section):
    """States need no phases, so they lead the findings of a recording without marks."""

    name, title = "states", "States"
    tables = (
        Table("states", "Each window's state.", ["measure", "recording", "time", "phase", "state"]),
        Table(
            "transitions",
            "Each phase's Markov chain: the `count` and `probability` of each step, and the first state's `occupancy` "
            "and mean `dwell` time in seconds.",
            COLUMNS,
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.lead, self.failure = patient, patient.lead, ""
        self.states: States | None = None
        if self.lead.tensors[0].is_pair and len(self.lead.channels) > 2:
            try:
                self.states = find_states(self.lead, patient.settings.states, patient.seed)
                self.chain = chain_table(self.lead, self.states.labels, self.states.space.firsts)
            except InputError as error:
                self.failure = "" if patient.settings.states == "auto" else str(error)

    def warnings(self) -> list[str]:
        return [self.failure] if self.failure else []

    def frames(self) -> dict[str, pd.DataFrame]:
        if (states := self.states) is None:
            return {}
        phases = np.full(len(states.labels), None)
        for part in self.patient.division.parts:
            for run in self.lead.tensors[part.recording].runs(part.spans):
                phases[run + states.space.firsts[part.recording]] = part.phase
        files = np.array([each.file for each in self.patient.recordings])[states.table["recording"]]
        table = states.table.assign(measure=self.lead.name, recording=files, phase=phases)
        return {"states": table, "transitions": self.chain}

    def values(self) -> pd.DataFrame | None:
        if (states := self.states) is None:
            return None
        samples, firsts = self.patient.samples(self.lead.name), states.space.firsts
        found = ((each, chain_values(self.lead, each, states.labels, firsts)) for each in samples)
        return self.patient.value_table(self.lead.name, found)

    def findings(self) -> list[Finding]:
        if (states := self.states) is None:
            return []
        patient, leading = self.patient, not self.patient.phases[1:]
        if states.n_states == 1:
            return [
                Finding("States", "No second pattern of links lasts.", Verdict("none", "One state"), leading=leading)
            ]
        text, rows = f"The links pass through {states.n_states} patterns.", self.chain.query("next_state == 1")
        if patient.phases[1:]:
            usual = (own.loc[own["occupancy"].fillna(0).idxmax()] for _, own in rows.groupby("phase", sort=False))
            text += f" Most time goes to {joined(f'state {e.state} ({e.occupancy:.0%} of {e.phase})' for e in usual)}."
        else:
            text += f" Their shares of the time are {joined(f'{share:.0%}' for share in rows['occupancy'])}."
        asked = patient.settings.states != "auto"
        verdict = Verdict("weak", "Count was set") if asked else Verdict("firm", counted(states.n_states, "state"))
        return [Finding("States", text, verdict, "An artefact that lasts is a state too.", leading=leading)]

    def first_screen(self) -> list[Block]:
        several = self.states is not None and self.states.n_states > 1
        return [self._ribbon()] if several and not self.patient.phases[1:] and len(self.patient.recordings) < 3 else []

    def details(self) -> list[Block]:
        if (states := self.states) is None or states.n_states == 1:
            return []
        patterns, rng = states.patterns.values, np.random.default_rng(self.patient.seed)
        groups = [split_mean(symmetrize(each), "auto", rng) for each in patterns]
        maps = [self._map(state, patterns, own) for state, own in enumerate(groups)]
        caption = f"Each state's groups, and the {_LINKS_DRAWN} links that are strongest beside the other states'."
        rows: list[list[Cell]] = []
        for state, own in enumerate(groups, 1):
            names = (self.patient.ranges(np.array(self.lead.channels)[own == group]) for group in range(own.max() + 1))
            members: list[Piece] = [Members([group], each) for group, each in enumerate(names, 1)]
            rows.append([f"State {state}", "Groups, not tested", members])
        shown = [] if self.first_screen() else [self._ribbon()]
        return [*shown, Figures(maps, caption), self._chains(), Grid((), rows)]

    def methods(self) -> list[str]:
        if self.states is None:
            return []
        rule = (
            f"Clusters were joined until all lasted beyond a window, lay {APART:g} standard deviations apart, and "
            f"differed by {UNLIKE:.0%} of their patterns beyond a gain for each channel."
        )
        return [
            f"For states{cite(_BURNS)}, each window's links were centred and scaled to unit length, reduced to "
            f"{DIMENSIONS} principal components and clustered by k-means.",
            rule
            if self.patient.settings.states == "auto"
            else f"Their number was set to {self.patient.settings.states}.",
        ]

    def _ribbon(self) -> Figures:
        assert self.states is not None
        drawn = ribbon(self.states, self.patient.spans, self.patient.names)
        credit = f"States by {self.patient.titles[self.lead.name]}"
        return Figures(
            [Picture.of("states", f"{credit} over time", drawn, credit)], "The state of each window.", "wide"
        )

    def _map(self, state: int, patterns: np.ndarray, groups: np.ndarray) -> Picture:
        (ax, layout), credit = self.patient.new_map(), f"By {self.patient.titles[self.lead.name]}"
        colors = [tint(category(group), 0.55) if group >= 0 else NO_VALUE for group in groups]
        zoom = draw_contacts(ax, layout, colors, f"State {state + 1}", dot=SMALL_DOT)
        scaled = patterns / np.sqrt(np.nansum(patterns**2, axis=(1, 2), keepdims=True))
        surplus = scaled[state] - np.delete(scaled, state, axis=0).mean(axis=0)
        ends = strongest(surplus, self.lead.traits, _LINKS_DRAWN)
        draw_arrows(ax, layout, *ends, surplus[ends], self.lead.traits.directed, zoom)
        return Picture.of(f"state_{state + 1}", f"State {state + 1}", ax, credit)

    def _chains(self) -> Grid:
        rows: list[list[Cell]] = []
        for (phase, state), own in self.chain[self.chain["occupancy"] > 0].groupby(["phase", "state"], sort=False):
            name: Cell = [f"State {state}", Small(opening(str(phase)))] if self.patient.spans else f"State {state}"
            first = own.iloc[0]
            rows.append([name, f"{first.occupancy:.0%}", lasting(first.dwell), *map(number, own["probability"])])
        return Grid(["", "Occupancy", "Dwell time", *(f"To {each}" for each in self.chain["state"].unique())], rows)
