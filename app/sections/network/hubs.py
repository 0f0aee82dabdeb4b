"""The channels that are central in seizure after seizure."""

import numpy as np
import pandas as pd

from ....analytics.effects.samples import trial_samples
from ....analytics.groups.affinity import signed_affinities
from ....analytics.network.hubs import COLUMNS, STANDS_OUT, STEADY, hub_table
from ....analytics.verdicts import Verdict
from ...figures.drawing.labels import literal
from ...figures.maps.overlays import draw_values
from ...wording import joined
from ...writers.blocks import Block, Figures
from ...writers.pictures import Picture
from ...writers.section import Finding, Section, Table
from ...writers.tables import stacked
from ..groups.listing import phase_title
from ..subjects.patient import Patient
from ..viewer.address import view_link


class Hubs(Section):
    """For each phase that two seizures or more have."""

    name, title = "hubs", "Hubs"
    tables = (
        Table(
            "hubs",
            "Each channel's mean link beyond the layout, as a `score` in standard deviations of the links, and the "
            "`share` of the seizures in which it is in the highest quarter.",
            COLUMNS,
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, lead, tables = patient, patient.lead, []
        samples = trial_samples(lead) if lead.tensors[0].is_pair and len(lead.channels) > 3 else []
        for phase in patient.phases:
            if len(own := [each for each in samples if each.phase == phase]) > 1:
                means = [each.mean(lead, lambda block: signed_affinities(block, lead.tensors[0])) for each in own]
                tables.append(hub_table(means, lead.channels, patient.distances, patient.seed).assign(phase=phase))
        self.table = stacked(tables, COLUMNS).assign(measure=lead.name)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"hubs": self.table}

    def findings(self) -> list[Finding]:
        if self.table.empty:
            return []
        word, hubs = self.patient.lead.trial_word, self.table[self.table["hub"]].sort_values("score", ascending=False)
        beyond = "than its position explains" if self.patient.distances else "than the others (no layout is known)"
        if hubs.empty:
            text = f"No channel is more strongly linked {beyond} in {word} after {word}."
            return [Finding("Hubs", text, Verdict("none", "None found"), leading=False)]
        named = "; ".join(f"{joined(own['channel'], 5)} ({phase})" for phase, own in hubs.groupby("phase", sort=False))
        text = f"More strongly linked {beyond}, in {word} after {word}: {named}."
        return [
            Finding(
                "Hubs",
                text,
                Verdict("firm" if self.patient.distances else "weak", "Hubs repeat"),
                leading=False,
                link=view_link("See the signals", contacts=list(hubs["channel"].unique()[:5])),
            )
        ]

    def details(self) -> list[Block]:
        pictures, credit = [], f"Hubs by {self.patient.titles[self.patient.lead.name]}"
        largest = max(0.1, np.nanmax(np.abs(self.table["score"].to_numpy(float)), initial=0))
        for phase, own in self.table.groupby("phase", sort=False):
            (ax, layout), title = self.patient.new_map(), phase_title(str(phase))
            scores = own.set_index("channel")["score"]
            draw_values(ax, layout, scores, literal(title), own["hub"].to_numpy(), (-largest, largest), "hub")
            pictures.append(Picture.of(f"hubs_{phase}", f"{credit}: {phase}", ax, credit))
        return (
            [Figures(pictures, "Each channel's mean link beyond its place, in standard deviations of the links.")]
            if pictures
            else []
        )

    def methods(self) -> list[str]:
        word = self.patient.lead.trial_word
        text = (
            f"A hub's mean link beyond the layout was {STANDS_OUT:g} robust standard deviations above the median, was "
            "in the highest "
            f"quarter in {STEADY:.0%} of the {word}s, and passed a test against channels shuffled within each {word}."
        )
        return [text] if len(self.table) else []
