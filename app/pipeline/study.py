"""A whole run, on one recording, one patient or a cohort."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...analytics.groups.clustering import Grouping
from ...analytics.network.graphs import check_density
from ...analytics.phases import PHASES, check_lengths
from ...analytics.states.finding import check_states
from ...framework.errors import DataWarning, InputError, listing
from ...framework.measures.measure import Measure
from ...framework.results.loading import load
from ...framework.results.result import measure_names
from .. import sections
from ..cautions import collecting_warnings
from ..sections.subjects.cohort import Cohort
from ..sections.subjects.signals import Signals
from ..settings.checking import checked, is_table, variations
from ..settings.parsers import merges
from ..settings.records import Findings, Running, Settings
from ..settings.toml_file import preset_settings, read_settings, settings_text, spelled_from
from ..terminal import complain, say
from ..writers import page
from ..writers.section import Finding
from ..writers.tables import join_tables, write_table, write_tables
from ..writers.terminal import terminal_text
from .accounting import across_patients, input_rows
from .folder import names
from .folder.formats import Contents, save_contents
from .folder.staging import Folder, computing_into, opened
from .folder.stores import left_over, make_room
from .inputs.conditions import SOURCES
from .inputs.finding import Input, Inventory, expanded, is_one_file, take_stock
from .inputs.participants import participant_cells
from .inputs.tables import account_for_rows, not_in_events, tables_named
from .inputs.zones import marks_of
from .result import INPUTS, Study, all_tables
from .steps.cohort import run_patients
from .steps.log import Entry, Log
from .steps.patient import Outcome, measures_of
from .steps.recording import computing
from .steps.work import Work

Place = str | os.PathLike[str]


def run(
    paths: Place | Iterable[Place] | None = None,
    out: Place | None = None,
    *,
    config: Place | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Study:
    """Do what ``interdep run`` does, and print what it prints. The same call resumes after an interruption.

    Parameters
    ----------
    paths : path, or a list of them
        Recordings, a folder or a BIDS root. BIDS subjects and a folder's subfolders are patients, and loose
        files are one patient. Nothing is pooled across patients.
    out : path
        The folder for the results. With `config`, by default the one that holds it.
    config : path, optional
        The ``settings.toml`` of an earlier run. Whatever else is given overrides it.
    workers : int, optional
        Cores to use. The result does not depend on them.
    scheduler : str, optional
        The address of a Dask cluster.
    overwrite : bool
        Replace a result made from other data or settings.
    **settings
        The command's flags by the names that ``settings.toml`` has, with the types that `read`,
        `Recording.preprocess` and `compute` take.

    Returns
    -------
    Study
        Each table is an attribute, such as ``study.clusters``. Among several recordings, one that cannot
        be used is left out with a warning, and named in ``study.skipped``.
    """
    given = settings | ({} if paths is None else {"inputs": paths})
    study = run_study(given, out, config, Running(workers, scheduler, overwrite))
    for name, reason in study.skipped.items():
        warnings.warn(f"{name} was skipped. {reason}", DataWarning, stacklevel=2)
    return study


def run_study(given: dict[str, Any], place: Place | None, config: Place | None, running: Running) -> Study:
    """Run with the settings `given` over those in `config`."""
    config = None if config is None else Path(config).expanduser()
    asked = (read_settings(config) if config else {}) | checked(given)
    if preset := asked.pop("preset", None):
        asked = preset_settings(preset) | asked
    settings = Settings().changed(**asked)
    if not settings.inputs:
        raise InputError("Name a recording or a folder, or give --config with the settings.toml of an earlier run.")
    if place is None and config is None:
        raise InputError("Give a folder for the results with --out.")
    out = Path(place).expanduser() if place is not None else Path(str(config)).parent
    settings, measures = settings.changed(inputs=expanded(settings.inputs)), measures_of(settings.computing)
    check_findings(settings.findings)
    alone = is_one_file(settings.inputs) and not names.holds_several(out)
    inventory = Inventory([Input(settings.inputs[0], "", "")]) if alone else _several(settings)
    inputs, doubts = inventory.recordings, inventory.warnings()

    with opened(out, all_tables(), running.overwrite) as folder, computing_into(folder, all_tables()), _resumable(out):
        with collecting_warnings(doubts):
            works = _works(inputs, settings, folder, running)
        for text in doubts:
            complain("Warning", text)
        if not alone:
            say(computing(Signals(settings, measures)))
            make_room(out, inputs)
        outcomes = run_patients(works, measures, running.scheduler)
        log = Log(alone, [entry for each in outcomes for entry in each.log.entries])
        log.entries += [Entry("Warning", text) for text in across_patients(outcomes)]
        log.print_summary(len(inputs))
        log.entries[:0] = [Entry("Warning", text) for text in doubts]
        if not any(each.summary for each in outcomes):
            raise InputError("None of the recordings could be used. The reason for each is above.")
        tables, findings, text, skipped = _conclude(outcomes, settings, folder, works[0].in_cohort, doubts)
        if not alone and write_table(INPUTS, input_rows(inventory, skipped), folder.aside):
            tables.append(INPUTS.name)
        (folder.aside / names.LOG).write_text(log.text(), "utf-8", "replace")
        _save_settings(_with_earlier_measures(settings, measures, out) if alone else settings, folder)
        folder.publish()
        study = Study(out, tables, findings, skipped)
    say(f"\n{text}\n")
    if spare := left_over(out, [each.name for each in inputs]):
        names_left = listing(each.name for each in spare)
        say(f"Left over in {out / names.RECORDINGS} from earlier runs, and in no table: {names_left}.")
    say(f"The report is {out / (names.INDEX if works[0].in_cohort else names.REPORT)}, beside {len(tables)} tables.")
    return study


def check_findings(findings: Findings) -> None:
    """Refuse what no recording could be analysed with."""
    check_lengths(findings.preictal, findings.postictal)
    Grouping(3 if findings.clusters is None else findings.clusters, findings.summary).check(2**31)
    variations(findings.vary)
    check_density(findings.density)
    check_states(findings.states)
    if findings.phases not in SOURCES and not is_table(findings.phases):
        raise InputError(f"--phases takes {', '.join(SOURCES)} or a table of spans, not {findings.phases!r}.")
    if (unknown := merges(findings.merge).keys() - PHASES) and findings.phases == "seizures":
        raise InputError(f"--merge names {listing(sorted(unknown))}, but the phases are {', '.join(PHASES)}.")


def _several(settings: Settings) -> Inventory:
    inventory = take_stock(settings.inputs, tables_named(settings))
    if settings.reading.seizures and len(inventory.recordings) > 1:
        raise InputError("--seizure cannot say which of several recordings it is for. Use --events with a file column.")
    say(inventory.summary())
    return inventory


def _works(inputs: Sequence[Input], settings: Settings, folder: Folder, running: Running) -> list[Work]:
    marks, unlisted = marks_of(settings.findings, inputs), not_in_events(inputs, settings.reading)
    spare, cells = left_over(folder.out, [each.name for each in inputs]), participant_cells(settings.findings, inputs)
    account_for_rows(inputs, settings.findings)
    where = folder.out, folder.aside, len(marks) > 1, spare, running.workers, running.overwrite
    return [
        Work(
            patient,
            [each for each in inputs if each.patient == patient],
            inputs,
            settings,
            own,
            cells.get(patient, {}),
            unlisted,
            *where,
        )
        for patient, own in marks.items()
    ]


def _conclude(
    outcomes: Sequence[Outcome], settings: Settings, folder: Folder, in_cohort: bool, said: list[str]
) -> tuple[list[str], list[Finding], str, dict[str, str]]:
    """Join the patients' tables, and write a cohort's own with its index. Return them with the findings."""
    skipped = {name: reason for each in outcomes for name, reason in each.skipped.items()}
    summaries, tables = [each.summary for each in outcomes if each.summary], []
    for name, table in all_tables().items():
        if parts := [path for each in outcomes if each.summary and (path := each.tables / f"{name}.csv").exists()]:
            join_tables(table, parts, folder.aside / f"{name}.csv")
            tables.append(name)
    if outcomes[0].patient:
        save_contents(Contents({e.patient: e.stored for e in outcomes if e.summary}, skipped, in_cohort), folder.aside)
    if not in_cohort:
        return tables, summaries[0].findings, outcomes[0].terminal, skipped
    cohort = Cohort(summaries, settings.findings, sections.OF_A_COHORT, skipped, settings.computing.seed)
    tables = list(dict.fromkeys([*tables, *write_tables(cohort.sections, folder.aside)]))
    write_index(cohort, folder.aside, tables)
    for text in (text for section in cohort.sections for text in section.warnings() if text not in said):
        complain("Warning", text)
    return tables, [one for each in cohort.sections for one in each.findings()], terminal_text(cohort.sections), skipped


def write_index(cohort: Cohort, root: Path, tables: list[str]) -> None:
    """Write a cohort's page, with links to these tables."""
    page.write_page(cohort.sections, f"{len(cohort.patients)} patients", root, Path(names.INDEX), tables)


def _with_earlier_measures(settings: Settings, measures: dict[str, Measure], out: Path) -> Settings:
    """Add the measures that the store held already, since the tables have them too."""
    result = load(out)
    if not (earlier := [spelled_from(result[name]) for name in measure_names(result) if name not in measures]):
        return settings
    try:
        plugins = read_settings(out / names.SETTINGS).get("plugins", [])
    except InputError:
        plugins = []
    plugins = list(dict.fromkeys(path.absolute() for path in (*settings.computing.plugins, *plugins)))
    return settings.changed(measures=[*measures.values(), *earlier], bands=[], plugins=plugins)


def _save_settings(settings: Settings, folder: Folder) -> None:
    name = names.SETTINGS_USED if folder.is_foreign(names.SETTINGS) else names.SETTINGS
    if name != names.SETTINGS:
        say(f"{folder.out / names.SETTINGS} is your own, and stays as it is. This run's settings are in {name}.")
    (folder.aside / name).write_text(settings_text(settings), "utf-8", "replace", newline="")


@contextmanager
def _resumable(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain("Stopped", f"the result in {out} is unfinished. The same command resumes it.")
        raise
