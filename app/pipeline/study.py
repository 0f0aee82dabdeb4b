"""A whole run, on one recording, one patient or a cohort."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analytics.groups.clustering import check_summary
from ...analytics.phases import check_lengths
from ...framework.errors import DataWarning, InputError
from ...framework.measures.registry import as_measure, load_plugin_file
from ...framework.results.loading import load
from ...framework.runner import with_bands
from ..report import write_index, write_report
from ..terminal import complain, progress, say
from . import folder
from .analysis import Analysis, analyze
from .cohort import cohort_table, patient_row
from .output.findings import print_cohort, print_files, print_findings
from .output.tables import Study, writing_tables
from .recorded import Recorded, load_recorded, of_one_montage
from .recording import computing, run_recording
from .request.inputs import Input, describe_inputs, find_inputs, is_one_file, not_in_events
from .request.options import Options, options_from, settings_text
from .request.zones import Marks, read_zones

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
        Threads. The result does not depend on them.
    scheduler : str, optional
        The address of a Dask cluster.
    overwrite : bool
        Replace a result made from other data or settings.
    **settings
        The command's flags, with the types that `read`, `Recording.preprocess` and `compute` take: measures, bands,
        plugins, chance, window, step, surrogates, seed; sfreq, events, seizures, channels, exclude, channels_in,
        variable, electrodes, grid, start, stop; notch, band, resample, reference; clusters, summary, preictal,
        postictal, baseline, onset_zone.

    Returns
    -------
    Study
        Each table is an attribute, such as ``study.clusters``. Among several recordings, one that cannot
        be used is left out with a warning, and named in ``study.skipped``.
    """
    given = settings | ({} if paths is None else {"inputs": paths})
    study = run_study(given, out, config, scheduler, workers=workers, overwrite=overwrite)
    for name, reason in study.skipped.items():
        warnings.warn(f"{name} was skipped. {reason}", DataWarning, stacklevel=2)
    return study


def run_study(
    given: dict[str, Any], place: Place | None, config: Place | None, scheduler: Any, **running: Any
) -> Study:
    """Run with the settings `given` over those in `config`. `running` goes to `compute`."""
    config = None if config is None else Path(config).expanduser()
    options = options_from(given, config)
    if place is None and config is None:
        raise InputError("Give a folder for the results with --out.")
    out = Path(place).expanduser() if place is not None else Path(str(config)).parent
    for file in options.plugins:
        load_plugin_file(file)
    measures = with_bands(map(as_measure, options.measures), options.bands)
    check_lengths(options.preictal, options.postictal)
    check_summary(options.summary, options.clusters)
    folder.check_folder(out, running["overwrite"], config)
    alone = is_one_file(options.inputs) and not folder.holds_several(out)
    inputs = [Input(options.inputs[0], "", "")] if alone else _several(options)
    marks, unlisted = _marks(options, inputs), not_in_events(inputs, options.events)

    with folder.locked(out), _resumable(out):
        contents = folder.Contents()
        with _connected(scheduler) as running["client"]:
            if alone:
                run_recording(inputs[0].path, out, options, measures, marks[""], True, **running)
            else:
                say(computing(measures, options))
                _make_room(out, inputs)
                for each in inputs:
                    own = replace(options, events=None) if each in unlisted else options
                    _run_or_skip(each, out, contents, own, measures, marks[each.patient], **running)
        if not (alone or contents.patients):
            raise InputError("None of the recordings could be used. The reason for each is above.")
        with folder.replacing(out / folder.SETTINGS) as text:
            text.write(settings_text(options))
        _conclude(out, None if alone else contents, running["workers"])
    return Study(out, contents.skipped)


def report_folder(place: Path) -> Path:
    """Write the report of a stored run, with the settings that `run` left beside it."""
    if not folder.holds_several(place):
        load(place)  # to refuse what is no result
        place = place if (place / folder.STORE).is_dir() else place.parent
    with folder.locked(place):
        contents = folder.load_contents(place) if folder.holds_several(place) else None
        rows = []
        for analysis, home in _analyses(place, contents, None):
            page = _report(analysis, home)
            rows.append(patient_row(analysis, page.relative_to(place)))
        return write_index(rows, cohort_table(rows), contents.skipped, place) if contents and home != place else page


def _several(options: Options) -> list[Input]:
    inputs = find_inputs(options.inputs)
    if options.seizures and len(inputs) > 1:
        raise InputError("--seizure cannot say which of several recordings it is for. Use --events with a file column.")
    say(describe_inputs(inputs))
    return inputs


def _marks(options: Options, inputs: list[Input]) -> dict[str, Marks]:
    """Return the zones that the user gave for each patient. They replace any in the recordings' own sidecars."""
    patients = list(dict.fromkeys(each.patient for each in inputs))
    if options.onset_zone and len(patients) > 1:
        raise InputError("For several patients, give --onset-zone a table with the columns patient and channel.")
    listed = read_zones(options.onset_zone_table, inputs) if options.onset_zone_table else {}
    return {
        each: listed.get(each, {"onset_zone": options.onset_zone} if options.onset_zone else {}) for each in patients
    }


def _make_room(out: Path, inputs: Sequence[Input]) -> None:
    """Turn the folder of a run on one of these recordings into that of a run on them all."""
    earlier = None
    if (out / folder.STORE).exists():
        name = load(out).attrs["recording"]
        if (earlier := next((each for each in inputs if each.path.name == name), None)) is None:
            raise InputError(f"{out} holds the result of {name}, which is not among the inputs. Choose another folder.")
    if not folder.holds_several(out):
        folder.save_contents(folder.Contents(), out)
    if earlier:
        folder.move_result(out, out / folder.RECORDINGS / earlier.name)


def _run_or_skip(each: Input, out: Path, contents: folder.Contents, *settings: Any, **running: Any) -> None:
    options, measures, marks = settings
    try:
        run_recording(each.path, out / folder.RECORDINGS / each.name, options, measures, marks, False, **running)
        contents.patients.setdefault(each.patient, []).append(each.name)
    except InputError as error:
        contents.skipped[each.name] = " ".join([str(error), *getattr(error, "__notes__", [])])
        complain("Skipped", f"{each.path}: {contents.skipped[each.name]}")


def _conclude(out: Path, contents: folder.Contents | None, workers: int | None) -> None:
    """Analyse one patient at a time, and write the tables and the reports."""
    rows = []
    with writing_tables(out, by_patient=contents is not None) as tables:
        for analysis, home in _analyses(out, contents, workers):
            for caution in analysis.cautions:
                complain("Warning", f"{analysis.patient}: " * (home != out) + caution)
            with progress("Writing the tables"):
                tables.add_patient(analysis)
            _report(analysis, home)
            rows.append(patient_row(analysis, (home / folder.REPORT).relative_to(out)))
            if home == out:
                print_findings(analysis)
        if contents and home != out:
            tables.add_cohort(rows, cohort := cohort_table(rows))
            write_index(rows, cohort, contents.skipped, out)
            print_cohort(rows)
    (out / (folder.INDEX if home == out else folder.REPORT)).unlink(missing_ok=True)  # of an earlier run
    if contents:
        folder.save_contents(contents, out)
    print_files(out, contents.skipped if contents else {})


def _analyses(out: Path, contents: folder.Contents | None, workers: int | None) -> Iterator[tuple[Analysis, Path]]:
    """Yield each patient's findings with the folder for the report. What cannot be pooled is entered as skipped."""
    if contents is None:
        yield analyze([load_recorded(out, alone=True)], workers=workers), out
        return
    if not contents.patients:
        raise InputError(f"The run in {out} is unfinished. Run the same command again to resume it.")
    for patient, names in contents.patients.items():
        found: list[Recorded] = [load_recorded(out / folder.RECORDINGS / name) for name in names]
        recordings, apart = of_one_montage(found)
        for name, reason in apart.items():
            complain("Skipped", f"{name}: {reason}")
        contents.skipped |= apart
        home = out / folder.PATIENTS / patient if len(contents.patients) > 1 else out
        yield replace(analyze(recordings, patient, workers), skipped=contents.skipped if home == out else {}), home


def _report(analysis: Analysis, home: Path) -> Path:
    home.mkdir(parents=True, exist_ok=True)
    with progress("Drawing the report"):
        return write_report(analysis, home)


@contextmanager
def _resumable(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain("Stopped", f"the result in {out} is unfinished. The same command resumes it.")
        raise


@contextmanager
def _connected(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install interdep with its extra, as in pip install ".[cluster]".'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        say(f"Connected to {scheduler}, which has {len(client.nthreads())} workers.")
        yield client
