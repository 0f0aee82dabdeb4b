"""Several patients, each reduced to a little once their report is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...settings.records import Findings
from ...writers.section import Finding, Section
from .host import Host
from .patient import Patient


@dataclass(frozen=True)
class Summary:
    """What a patient's sections gave, with the way from the index to the patient's `report`."""

    patient: str
    report: str
    cells: dict[str, Any]
    findings: list[Finding]
    warnings: int
    methods: list[list[str]]
    kept: dict[str, Any]


def summary_of(patient: Patient, report: str) -> Summary:
    """Gather what the cohort's sections may need."""
    sections = patient.sections
    return Summary(
        patient.name,
        report,
        {name: value for each in sections for name, value in each.cells().items()},
        [finding for each in sections for finding in each.findings()],
        sum(len(each.warnings()) for each in sections),
        [each.methods() for each in sections],
        {each.name: each.for_cohort() for each in sections},
    )


@dataclass(eq=False)
class Cohort(Host):
    """The subject of an index. `skipped` says why any file was left out, by name."""

    patients: Sequence[Summary]
    settings: Findings = field(default_factory=Findings)
    kinds: Sequence[Any] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    seed: int = 0

    def kept(self, kind: type[Section]) -> dict[str, Any]:
        """Return what one section kept of each patient for whom it kept anything."""
        return {each.patient: own for each in self.patients if (own := each.kept.get(kind.name)) is not None}
