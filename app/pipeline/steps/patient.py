"""One patient's part of a run: each recording, then the sections, their tables and the report."""

import functools
import operator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....analytics.phases import seizures_of
from ....analytics.seizures.starts import starts_of
from ....analytics.seizures.timeline import Marked
from ....framework.arrays import Array
from ....framework.errors import InputError
from ....framework.measures.measure import Measure, label_of
from ....framework.measures.registry import as_measure, load_plugin_file
from ....framework.parallel import available_cores, can_fork, parallel_map
from ....framework.recordings.origin import Origin
from ....framework.results.resuming import OtherSettingsError
from ....framework.runner import with_bands
from ... import sections
from ...sections.subjects.cohort import Summary, summary_of
from ...sections.subjects.patient import Patient
from ...sections.subjects.recorded import Recorded
from ...sections.subjects.signals import Signals
from ...settings.records import Computing
from ...terminal import announcing, counting
from ...writers import page
from ...writers.tables import write_tables
from ...writers.terminal import terminal_text
from ..folder.formats import save_checks, save_run
from ..folder.names import INDEX, PATIENTS, REPORT
from ..inputs.finding import Input
from ..memory import keep_in_memory
from ..pooling import excerpts, poolable, signature
from .log import Entry, Log
from .recording import run_recording
from .work import Work

#: Bytes of a file.
_LARGEST_SIDE_BY_SIDE = 2**27


@dataclass
class Outcome:
    """What is kept of a patient's run.

    Attributes
    ----------
    stored : the names of the recordings that have a store
    skipped : why any recording has none, or was not pooled, by name
    signatures : what tells a copy of each recording, by name
    summary : None if nothing could be analysed
    tables : the folder that holds the patient's rows of each table
    terminal : the findings, as they are printed if there is no other patient
    """

    patient: str
    log: Log
    tables: Path
    stored: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    signatures: dict[str, Array] = field(default_factory=dict)
    summary: Summary | None = None
    terminal: str = ""


def measures_of(computing: Computing) -> dict[str, Measure]:
    """Set up the measures of a run, by label."""
    for file in computing.plugins:
        load_plugin_file(file)
    measures = with_bands(map(as_measure, computing.measures), computing.bands)
    labels = [label_of(each) for each in measures]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(
            f"Two measures would be named {twice[0]!r}. Give one another label, as in -m NAME:label=other."
        )
    return dict(zip(labels, measures, strict=True))


def run_patient(work: Work, measures: dict[str, Measure], client: Any = None) -> Outcome:
    """Do all for one patient. Among several recordings, one that cannot be used is entered as skipped."""
    alone, signals, origins = not work.patient, Signals(work.settings, measures), dict[Recorded, Origin]()
    outcome = Outcome(work.patient, Log(live=alone), work.aside / ".tables" / (work.patient or "alone"))

    def skip(name: str, reason: str, where: object) -> None:
        outcome.skipped[name] = reason
        outcome.log.add(Entry("Skipped", reason, str(where)))

    for each, (found, entries) in zip(work.inputs, _run_recordings(work, signals, outcome.log, client), strict=True):
        outcome.log.entries += entries
        if isinstance(found, str):
            skip(each.name, found, each.path)
        else:
            origins.update([found])
    if not origins:
        return outcome
    outcome.stored = [one.name for one in origins]
    outcome.signatures = {one.name: signature(one) for one in origins}
    recordings, apart = poolable(list(origins))
    own = {one.name: origin for one, origin in origins.items()}
    starts = starts_of([own[one.name] for one in recordings], [Marked(*seizures_of(one.raw)) for one in recordings])
    started = {one.name: start for one, start in zip(recordings, starts, strict=True)}
    recordings = [replace(one, facts=replace(one.facts, start=started[one.name])) for one in recordings]
    for one in origins:
        save_run(replace(one.facts, start=started.get(one.name)), work.settings.findings, one.folder or work.aside)
    apart |= excerpts(recordings)
    recordings = [one for one in recordings if one.name not in apart]
    for name, reason in apart.items():
        skip(name, reason, name)

    keep_in_memory(recordings)
    home = home_of(work.patient, work.in_cohort)
    patient = Patient(work.patient, recordings, work.settings.findings, sections.OF_A_PATIENT, work.workers, signals)
    patient.skipped, patient.in_cohort = dict(outcome.skipped), work.in_cohort
    try:
        with announcing("Analysing"):
            write = functools.partial(write_tables, patient.sections, outcome.tables, None if alone else work.patient)
        with announcing("Writing the tables and drawing the report"):
            # The last sections have the slowest figures. Drawn first, they leave no core idle at the end.
            drawing = [functools.partial(page.drawn, each) for each in reversed(patient.sections)]
            tables, *drawings = patient.each_forked(operator.call, [write, *drawing])
            drawings.reverse()
    except InputError as error:
        if not work.in_cohort:
            raise
        for one in recordings:
            skip(one.name, f"The patient could not be analysed. {error}", one.name)
        outcome.stored = []
        return outcome
    said = [each.text for each in outcome.log.entries]
    for text in (text for section in patient.sections for text in section.warnings()):
        if not any(text.endswith(earlier) for earlier in said):
            outcome.log.add(Entry("Warning", text, work.patient if work.in_cohort else "", "patient"))
    outcome.summary = write_report(patient, work.aside, home, tables, drawings)
    save_checks(patient.checks, work.aside / home)
    outcome.terminal = "" if work.in_cohort else terminal_text(patient.sections)
    return outcome


def _run_recordings(work: Work, signals: Signals, log: Log, client: Any) -> list[tuple[Any, list[Entry]]]:
    """Return each recording with its origin, or the reason why it was skipped, and what there is to say of it."""
    signals.readers |= {each.name: functools.partial(work.read, each) for each in work.inputs}
    if not work.patient:
        return [(run_recording(work.inputs[0], work, signals, log, client), [])]
    # One long file keeps all cores busy by itself. Many short ones take a process each.
    sizes, workers = [each.size for each in work.inputs], work.workers or available_cores()
    count = 1 if client or max(sizes) > _LARGEST_SIDE_BY_SIDE or not can_fork() else min(workers, len(sizes))
    share = replace(work, workers=workers // count) if count > 1 else work

    def run(each: Input) -> tuple[Any, list[Entry]]:
        own = Log()
        try:
            return run_recording(each, share, signals, own, client), own.entries
        except OtherSettingsError:
            raise
        except InputError as error:
            return " ".join([str(error), *getattr(error, "__notes__", [])]), own.entries

    if count == 1:
        return list(map(run, work.inputs))
    found = {}
    with (
        counting("Recordings", len(sizes)) as advance,
        closing(parallel_map(run, work.inputs, count, backend="processes")) as done,
    ):
        for index, own in done:
            found[index] = own
            advance()
    return [found[index] for index in range(len(sizes))]


def home_of(patient: str, in_cohort: bool) -> Path:
    """Return where a patient's report lies within the run's folder."""
    return Path(PATIENTS, patient) if in_cohort else Path()


def write_report(
    patient: Patient, root: Path, home: Path, tables: list[str], drawings: list[page.Drawing] | None = None
) -> Summary:
    """Write a patient's page and figures, with links to these tables."""
    heading = patient.name or patient.recordings[0].file or "Recording"
    drawings = drawings or patient.each_forked(page.drawn, patient.sections)
    index = Path(INDEX) if home.parts else None
    page.write_page(patient.sections, heading, root, home / REPORT, tables, index, drawings)
    return summary_of(patient, (home / REPORT).as_posix())
