"""The evidence for each count of groups, and how coarser groups split into finer ones."""

import pandas as pd

from ....analytics.groups.evidence.count import APART
from ...figures.splits import splits
from ...wording import number
from ...writers.blocks import Block, Figures, Grid, Text
from ...writers.pictures import Picture
from ...writers.section import Section, Table
from ...writers.tables import stacked
from ..subjects.patient import Patient
from .listing import phase_title

_COUNTS = ["measure", "phase", "count", "crossing", "modularity", "chosen", "rule"]
_BY_COUNT = ["measure", "phase", "count", "channel", "cluster"]
_RULES = {"apart": "groups apart", "gap": "largest gap", "modularity": "modularity"}


class GroupCounts(Section):
    """Wherever the count is "best"."""

    name, title = "counts", "How many groups"
    tables = (
        Table(
            "counts",
            "For each count of groups, the mean link of the two most linked groups over that within them "
            "(`crossing`), and the `rule` that chose one count.",
            _COUNTS,
        ),
        Table("clusters_by_count", "The leading measure's groups in its mean matrix at each count.", _BY_COUNT),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient = patient
        counts = patient.found[patient.lead.name].counts if patient.found else {}
        self.counts = {phase: each for phase, each in counts.items() if each.labels}

    def frames(self) -> dict[str, pd.DataFrame]:
        patient = self.patient
        rows = [
            (name, phase, count, each.crossing[count], each.modularity[count], count == each.best, each.rule)
            for name, found in patient.found.items()
            for phase, each in found.counts.items()
            for count in each.labels
        ]
        labels = (
            pd.DataFrame({"phase": phase, "count": count, "channel": patient.channels, "cluster": own + 1})[own >= 0]
            for phase, each in self.counts.items()
            for count, own in each.labels.items()
        )
        by_count = stacked(labels, _BY_COUNT).assign(measure=patient.lead.name)
        return {"counts": pd.DataFrame(rows, columns=_COUNTS), "clusters_by_count": by_count}

    def details(self) -> list[Block]:
        if not self.counts:
            return []
        counts = sorted({count for each in self.counts.values() for count in each.labels})
        rows = [
            [
                phase_title(phase),
                f"{each.best} ({_RULES[each.rule]})",
                *(number(each.crossing.get(n, pd.NA)) for n in counts),
            ]
            for phase, each in self.counts.items()
        ]
        about = (
            "For each count, the mean link of the two most linked groups, as a share of that within them. The largest "
            f"count below {APART:g} is taken. If there is none, the largest gap between eigenvalues decides."
        )
        measure = self.patient.titles[self.patient.lead.name]
        drawn = splits({phase_title(phase): each for phase, each in self.counts.items()})
        picture = Picture.of("splits", "How the groups split", drawn, credit=f"Groups by {measure}")
        caption = "Each row holds all channels, coloured by their group at that count. The arrow marks the count taken."
        return [
            Text(about, note=True),
            Grid(["Phase", "Taken", *map(str, counts)], rows),
            Figures([picture], caption, "columns"),
        ]
