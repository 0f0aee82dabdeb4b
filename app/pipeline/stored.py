"""Writes a run's pages again, from its folder alone."""

from pathlib import Path

from ...framework.errors import InputError
from ...framework.results.loading import load
from .. import sections
from ..sections.subjects.cohort import Cohort
from ..sections.subjects.patient import Patient
from ..sections.subjects.recorded import Recorded
from .folder.formats import Contents, load_checks, load_contents, load_run
from .folder.names import INDEX, RECORDINGS, REPORT, STORE, holds_several
from .folder.staging import check_finished, opened
from .memory import keep_in_memory
from .pooling import poolable
from .result import all_tables
from .steps.patient import home_of, write_report
from .steps.recording import asked_for
from .study import write_index


def report_folder(place: Path) -> Path:
    """Write the report of a stored run, with the settings that `run` left beside it. Return the page's path."""
    check_finished(place)
    if not holds_several(place):
        load(place)  # to refuse what is no result
        place = place if (place / STORE).is_dir() else place.parent
    with opened(place, all_tables()) as folder:
        check_finished(place)
        contents = load_contents(place) if holds_several(place) else Contents({"": [""]})
        if not contents.patients:
            raise InputError(f"The run in {place} is unfinished. Run the same command again to resume it.")
        tables, summaries = [name for name in all_tables() if f"{name}.csv" in folder.written], []
        for name in contents.patients:
            patient = _patient(name, contents, place)
            summaries.append(write_report(patient, folder.aside, home_of(name, contents.cohort), tables))
        if contents.cohort:
            write_index(
                Cohort(summaries, patient.settings, sections.OF_A_COHORT, contents.skipped, patient.seed),
                folder.aside,
                tables,
            )
        folder.publish(replaces=lambda name: name.endswith((".html", ".svg")))
    return place / (INDEX if contents.cohort else REPORT)


def _patient(name: str, contents: Contents, out: Path) -> Patient:
    recordings = []
    for each in contents.patients[name]:
        folder = out / RECORDINGS / each if each else out
        facts, findings = load_run(folder)
        recordings.append(Recorded(each, asked_for(load(folder), facts, alone=not each), facts, folder))
    recordings, apart = poolable(recordings)
    apart |= {each.name: contents.skipped[each.name] for each in recordings if each.name in contents.skipped}
    recordings = [each for each in recordings if each.name not in apart]
    keep_in_memory(recordings)
    checks, skipped = load_checks(out / home_of(name, contents.cohort)), apart if contents.cohort else contents.skipped
    return Patient(
        name, recordings, findings, sections.OF_A_PATIENT, checks=checks, skipped=skipped, in_cohort=contents.cohort
    )
