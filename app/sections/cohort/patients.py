"""Each patient's verdicts side by side, and the files that were left out."""

from collections import Counter
from urllib.parse import quote

import pandas as pd

from ....analytics.phases import PHASES
from ....analytics.verdicts import Verdict
from ...wording import counted
from ...writers.blocks import Block, Bullets, Cards, Cell, Grid, Heading, Link, Text
from ...writers.section import Finding, Section, Table
from ..groups.phases import PhaseGrouping
from ..recordings import Recordings
from ..subjects.cohort import Cohort, Summary

_COLUMNS = ["patient", "recordings", "seizures", "channels", "measure", *(f"groups_{phase}" for phase in PHASES)]
_COLUMNS += ["repeat_ictal", "repeat_chance", "moved_at_onset", "p_change", "unit", "top_channels"]
_COLUMNS += ["onsets_unlike_shams", "report"]
_TOPICS_IN_THE_TERMINAL, _PATIENTS_IN_THE_TERMINAL = 4, 20


class Patients(Section):
    """The verdicts are those of the patients' own reports."""

    name, title, folded = "patients", "Each patient", False
    tables = (Table("patients", "A few figures and verdicts for each patient, by the leading measure.", _COLUMNS),)

    def __init__(self, cohort: Cohort) -> None:
        self.cohort = cohort
        rows = [{"patient": each.patient, **each.cells, "report": each.report} for each in cohort.patients]
        table = pd.DataFrame(rows)
        self.table = table.reindex(columns=list(dict.fromkeys([*_COLUMNS, *table]))).astype({"moved_at_onset": "Int64"})

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"patients": self.table}

    def facts(self) -> list[str]:
        seizures, skipped = self.table["seizures"].sum(), self.cohort.skipped
        warned = sum(each.warnings > 0 for each in self.cohort.patients)
        return [
            *([counted(seizures, "seizure")] if seizures else []),
            counted(self.table["recordings"].sum(), "recording"),
            *([f"{counted(len(skipped), 'file')} skipped"] if skipped else []),
            *([f"warnings for {counted(warned, 'patient')}"] if warned else []),
        ]

    def findings(self) -> list[Finding]:
        own = [one for each in self.cohort.patients for one in each.findings if one.topic == "Groups" and one.leading]
        if not own:
            return []
        verdicts = Counter(each.verdict for each in own).most_common()
        shares = "; ".join(f"{verdict.words.lower()} in {count}" for verdict, count in verdicts)
        text = f"Of {counted(len(own), 'patient')}: {shares}."
        checked = [each.holds.trust == "firm" for each in own if each.holds]
        note = f"They hold under the other settings in {sum(checked)} of {len(checked)}." if checked else ""
        return [
            Finding(
                "Groups", text, verdicts[0][0] if len(verdicts) == 1 else Verdict("weak", "Differ by patient"), note
            )
        ]

    def terminal(self) -> list[Block]:
        patients = self.cohort.patients
        topics = list(dict.fromkeys(one.topic for each in patients for one in each.findings if one.leading))
        topics = sorted(topics, key=lambda topic: topic == "Change")[:_TOPICS_IN_THE_TERMINAL]
        rows: list[list[Cell]] = []
        for each in patients[:_PATIENTS_IN_THE_TERMINAL]:
            verdicts = {one.topic: one.verdict for one in each.findings}
            rows.append([each.patient, str(each.cells["recordings"]), *(verdicts.get(topic, "") for topic in topics)])
        rest = [Text(f"  patients.csv has all {len(patients)}.")] if len(rows) < len(patients) else []
        return [Grid(["Patient", "Files", *topics], rows), *rest]

    def details(self) -> list[Block]:
        maps = self.cohort.kept(PhaseGrouping)
        blocks: list[Block] = [Cards([self._card(each, maps.get(each.patient)) for each in self.cohort.patients])]
        if cautions := [text for each in self.cohort.sections for text in each.warnings()]:
            blocks.append(Bullets(cautions, warnings=True))
        if skipped := [f"{name}: {reason}" for name, reason in self.cohort.skipped.items()]:
            blocks += [Heading("Skipped files"), Bullets(skipped, warnings=True)]
        return blocks

    def methods(self) -> list[str]:
        """Say what holds for every patient. Each one's own report has the rest."""
        first, *others = ([text for own in each.methods for text in own] for each in self.cohort.patients)
        shared = set(first).intersection(*others)
        opening = f"Each of {counted(len(self.cohort.patients), 'patient')} was first analysed alone, as follows."
        rejected = sum(self.cohort.kept(Recordings).values())
        total = [f"Over all patients, we rejected {counted(rejected, 'window')}."] if rejected else []
        return [opening, *(text for text in first if text in shared), *total]

    def _card(self, summary: Summary, picture: Cell | None) -> list[Block]:
        rows: list[list[Cell]] = [
            [one.topic, [one.verdict, *([one.holds] if one.holds else [])]] for one in summary.findings if one.leading
        ]
        sizes = (
            counted(summary.cells[f"{noun}s"], noun)
            for noun in ("seizure", "recording", "channel")
            if summary.cells[f"{noun}s"]
        )
        heading = [Text(Link(summary.patient, quote(summary.report))), Text(" · ".join(sizes), note=True)]
        if summary.warnings:
            heading.append(
                Text(Link(counted(summary.warnings, "warning"), f"{quote(summary.report)}#warnings"), note=True)
            )
        return [*heading, *([Text(picture)] if picture else []), Grid((), rows)]
