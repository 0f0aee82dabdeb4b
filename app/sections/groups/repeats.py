"""Each seizure's own groups, and how far they repeat. Without seizures, each recording's."""

from typing import Any

import pandas as pd

from ....analytics.groups.evidence.verdicts import steps
from ....analytics.seizures.repeat import AGAINST_LAYOUT, OF_REPEATS, PAIRS, REPEAT, repeat_of
from ....analytics.verdicts import Verdict
from ...figures.maps.overlays import draw_groups
from ...titles import opening
from ...wording import joined, number, sentences
from ...writers.blocks import Block, Cell, Figures, Grid, Heading, Piece, Small
from ...writers.pictures import Picture
from ...writers.section import Finding, Section, Table
from ...writers.tables import stacked
from ..robustness import Robustness
from ..subjects.patient import Patient
from .listing import CHANGE, CLUSTERS, change_rows, cluster_rows, step_evidence

_SEIZURE = ["seizure", "recording", "onset"]
_MOST_MAPS = 6


class Repeats(Section):
    """With two seizures or more, or two recordings of one of the user's phases."""

    name = "repeats"
    tables = (
        Table("seizures", "The adjusted Rand index of each two seizures' groups.", ["measure", *PAIRS]),
        Table(
            "repeat",
            "Its mean within and across phases, beside that of shuffled channels (`chance`), that which the `layout` "
            "alone reaches, and that of the groups beyond distance.",
            ["measure", *REPEAT],
            [*AGAINST_LAYOUT, "verdict"],
        ),
        Table("clusters_by_seizure", "Each seizure's own groups.", CLUSTERS[:-1] + _SEIZURE),
        Table("change_by_seizure", "Each seizure's own test of change, over its windows.", CHANGE + _SEIZURE),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient, self.word = patient, patient.lead.trial_word
        self.title = f"From {self.word} to {self.word}"
        several = len(patient.seizures) > 1 or (patient.has_own_phases and patient.lead.by_seizure)
        found = patient.found if several else {}
        repeats = patient.each(lambda name: repeat_of(patient.pools[name], found[name], patient.grouping), found)
        self.repeats = dict(zip(found, repeats, strict=True))
        self.lead = self.repeats.get(patient.lead.name)
        self.trials = {trial.number: trial for trial in patient.lead.seizures}

    def frames(self) -> dict[str, pd.DataFrame]:
        places = {
            number: dict(zip(_SEIZURE, (number, self.patient.recordings[each.recording].file, each.onset), strict=True))
            for number, each in self.trials.items()
        }
        own = [(groups, places[number]) for each in self.repeats.values() for number, groups in each.own.items()]
        rows = (
            (each.pairs.assign(measure=name) for name, each in self.repeats.items()),
            (each.means.assign(measure=name) for name, each in self.repeats.items()),
            (cluster_rows(groups).assign(**place) for groups, place in own),
            (change_rows(groups, "windows").assign(**place) for groups, place in own),
        )
        parts = zip(self.tables, rows, strict=True)
        return {table.name: stacked(each, [*table.columns, *table.after_patient]) for table, each in parts}

    def findings(self) -> list[Finding]:
        if self.lead is None or self.lead.pairs.empty:
            return []
        means = self.lead.means.query("phase_a == phase_b and verdict != 'no groups'").dropna(subset="adjusted_rand")
        if means.empty:
            text = f"There are no groups to compare from {self.word} to {self.word}."
            return [Finding("Repeat", text, OF_REPEATS["no groups"], self._own_changes())]
        indices = joined(f"{number(row.adjusted_rand)} ({row.phase_a})" for row in means.itertuples())
        text = f"Over {len(self.lead.own)} {self.word}s the groups agree at {indices}, where 1 is identical."
        note = f"Shuffled channels stay below {number(means['chance'].max())}."
        if means["layout"].notna().all():
            layout, beyond = (joined(map(number, means[name])) for name in ("layout", "beyond_distance"))
            note += f" The layout alone reaches {layout}, and the groups beyond distance repeat at {beyond}."
        kinds = sorted(set(means["verdict"]), key=list(OF_REPEATS).index)
        verdict: Verdict = OF_REPEATS["partly" if kinds[1:] and kinds[-1] in ("partly", "repeat") else kinds[-1]]
        # Only the pooled groups are found again under other settings. Where those differ, so does their repeat.
        holds = self.patient.section(Robustness).verdict("groups")
        if holds and holds.trust == "firm":
            note, holds = f"{note} The repeat was not checked under other settings.", None
        return [Finding("Repeat", text, verdict, sentences(note, self._own_changes()), holds)]

    def details(self) -> list[Block]:
        if self.lead is None or not self.lead.own:
            return []
        patient, repeat, pictures = self.patient, self.lead, []
        phase = "ictal" if "ictal" in patient.phases else patient.phases[0]
        for place, groups in [item for item in repeat.own.items() if phase in item[1].labels][:_MOST_MAPS]:
            (ax, layout), title = patient.new_map(), f"{opening(self.word)} {place}"
            draw_groups(ax, layout, groups, phase, patient.zone, title)
            credit = f"{opening(phase)} groups by {patient.titles[groups.measure]}"
            pictures.append(Picture.of(f"groups_{self.word}_{place}", f"{title}: its own groups", ax, credit))
        columns = {"adjusted_rand": "Adjusted Rand index", "chance": "Chance stays below"}
        if repeat.means["layout"].notna().any():
            columns |= {"layout": "The layout alone", "beyond_distance": "Groups beyond distance"}
        rows: list[list[Cell]] = [
            [
                " against ".join(dict.fromkeys(row[["phase_a", "phase_b"]])),
                *map(number, row[list(columns)]),
                OF_REPEATS[row["verdict"]],
            ]
            for _, row in repeat.means.iterrows()
        ]
        blocks: list[Block] = [Figures(pictures, f"The {phase} groups of single {self.word}s.")]
        blocks += [Grid([f"Between two {self.word}s", *columns.values(), ""], rows)] if rows else []
        if any(len(groups.change) for groups in repeat.own.values()):
            blocks += [Heading(f"Each {self.word}'s own test of change, over its windows"), self._changes()]
        return blocks

    def methods(self) -> list[str]:
        if self.lead is None:
            return []
        layout = ", and against the groups of the layout's fit alone" if self.lead.means["layout"].notna().any() else ""
        found = [
            f"Each {self.word} was also grouped alone, and {self.word}s were compared by the adjusted Rand index, "
            f"against the 95th percentile of shuffled channels{layout}."
        ]
        if any(groups.change["p"].notna().any() for groups in self.lead.own.values()):
            found.append(
                f"Within each {self.word}, phases were compared by a permutation test on stretches of windows."
            )
        return found

    def cells(self) -> dict[str, Any]:
        rows = self.lead.means.query("phase_a == phase_b == 'ictal'").itertuples() if self.lead else ()
        return next(({"repeat_ictal": row.adjusted_rand, "repeat_chance": row.chance} for row in rows), {})

    def _changes(self) -> Grid:
        assert self.lead is not None
        rows: list[list[Cell]] = []
        for place, groups in self.lead.own.items():
            trial, tests = self.trials[place], list[Piece]()
            for step in steps(groups):
                tests += [
                    step.verdict,
                    f"from {step.before} to {step.after}",
                    Small(step_evidence(groups, step, "windows")),
                ]
            at = "" if trial.onset is None else f"at {number(round(trial.onset, 1), ',.12g')} s"
            where = ", ".join(filter(None, [self.patient.names[trial.recording], at]))
            rows.append([f"{opening(self.word)} {place}", where, tests or "Only one phase holds a window."])
        return Grid((), rows)

    def _own_changes(self) -> str:
        """Where there are too few seizures for a joint test of change, count their own tests."""
        pooled = steps(self.patient.groups) if self.patient.groups else []
        if self.lead is None or any(step.kind != "untested" for step in pooled):
            return ""
        tested = [[step for step in steps(each) if step.tested] for each in self.lead.own.values()]
        votes = [any(step.changed for step in each) for each in tested if each]
        if not votes:
            return ""
        return f"Within single {self.word}s, the pattern of links changes in {sum(votes)} of {len(votes)} tested."
