"""Writes a study's tables and pages from its saved results. Files whose results are unchanged stay as they are."""

import re
from collections.abc import Collection
from pathlib import Path

from ...analytics.robustness.variations import Variation
from ...framework.parallel import in_order
from ..folder.encoding import key_of
from ..folder.names import INDEX, REPORT, SETTINGS, VARIANTS, patient_home
from ..folder.staging import Folder
from ..folder.tables import write_table
from ..report import page
from ..report.views.groups.phases import GroupsSection
from ..settings.toml_file import settings_text
from .plan import Plan
from .stages.cohort import CohortStudy
from .stages.outcome import MAP, SUMMARY, TABLES, Results, StudyOutcome, TableSource
from .stages.patient import PatientStudy

#: The names of the files that were written or kept, by key.
Outputs = dict[str, list[str]]
_LONGEST_NAME = 60


def write_tables(outcome: StudyOutcome, folder: Folder, plan: Plan, place: Path = Path()) -> Outputs:
    """Write a study's tables at `place` within the folder, and those of its variants below that."""

    def write(source: TableSource) -> Outputs:
        def write_file() -> list[Path]:
            write_table(folder.aside / place / f"{source.name}.csv", source.columns, source.parts())
            return [place / f"{source.name}.csv"]

        return folder.output(key_of(place, source), write_file)

    found = in_order(write, outcome.tables().values(), plan.workers, backend="processes", short=True)
    for (variation, own), variant in zip(plan.asked, outcome.variants, strict=True):
        if variant:
            home = place / VARIANTS / variant_name(variation)
            found.append(write_tables(variant, folder, own, home))
            (folder.aside / home).mkdir(parents=True, exist_ok=True)
            (folder.aside / home / SETTINGS).write_text(settings_text(own.settings), "utf-8", "replace", newline="")
    return {key: names for outputs in found for key, names in outputs.items()}


def variant_name(variation: Variation) -> str:
    """Return the name of a variant's folder, such as "window=2". It is a valid file name on any system."""
    name = f"{variation.setting}={variation.value}"
    safe = re.sub(r"[^\w.+=@-]", "_", name).rstrip(".")
    is_plain = safe.replace("_", ":") == name.replace("_", ":") and name.islower() and len(name) <= _LONGEST_NAME
    return safe if is_plain else f"{safe[:_LONGEST_NAME]}-{key_of(name)[:6]}"


def write_report(patient: PatientStudy, results: Results, folder: Folder, tables: Path = Path()) -> Outputs:
    """Write a patient's page, which links to the tables at that place. For a cohort's index, add a map to `results`."""
    home = patient_home(patient.name, patient.plan.in_cohort)

    def write() -> list[Path]:
        heading = patient.name or patient.pooled[0].file or "Recording"
        index = Path(INDEX) if patient.plan.in_cohort else None
        files = _table_files(tables, [name for name, (_, columns) in results[TABLES].load().items() if columns])
        context, place = patient.context, home / REPORT
        more = context.warnings(), index, patient.plan.workers, context.robustness
        return page.write_page(context.sections, heading, folder.aside, place, files, *more)

    outputs = folder.output(key_of(home, tables, results[SUMMARY].address), write)
    if patient.plan.in_cohort:
        address = f"{results[SUMMARY].address}-{MAP}"
        results[MAP] = patient.plan.cache.get(address, lambda: GroupsSection(patient.context).index_map())
    return outputs


def write_index(plan: Plan, outcome: StudyOutcome, folder: Folder, tables: Path = Path()) -> Outputs:
    """Write a cohort's page."""

    def write() -> list[Path]:
        context = CohortStudy(plan, outcome).context
        heading, files = f"{len(outcome.patients)} patients", _table_files(tables, outcome.tables())
        more = context.warnings(), None, plan.workers, context.robustness
        return page.write_page(context.sections, heading, folder.aside, Path(INDEX), files, *more)

    return folder.output(key_of(INDEX, tables, outcome.cohort[SUMMARY].address), write)


def _table_files(place: Path, names: Collection[str]) -> dict[str, Path]:
    return {name: place / f"{name}.csv" for name in names}
