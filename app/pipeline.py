"""The main job: from a file to a folder of results."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analytics.groups.spectral import check_count
from ..analytics.onset.ranking import zone_mask
from ..analytics.phases import check_lengths
from ..framework.errors import InputError
from ..framework.measures.measure import label_of
from ..framework.measures.registry import as_measure
from ..framework.readers import read
from ..framework.readers.channels import matches
from ..framework.recordings.quality import inspect_recording
from ..framework.recordings.recording import Recording
from ..framework.results.result import nan_summary
from ..framework.results.store import load
from ..framework.runner import compute
from . import outputs
from .analysis import Analysis, Settings, analyze, collecting_warnings
from .commands.info import describe, left_out, with_remedy
from .commands.terminal import complain, say
from .report import save_traces, write_report

DEFAULT_MEASURES = ("s", "h", "n", "ctir", "mcir", "som_si", "eipr", "pdc")
_FASTEST_KEPT, _USUAL_RATE = 512, 256


def run_file(
    file: Path,
    out: Path,
    *,
    settings: Settings,
    measures: list[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    filters: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Analysis:
    """Read, preprocess, compute and analyse, saying what is done. `options` go to `compute`."""
    chosen = [as_measure(measure) for measure in measures or DEFAULT_MEASURES]
    outputs.check_folder(out, overwrite)
    recording, settings = _prepared(file, reading or {}, filters or {}, settings)

    say(f"Computing {', '.join(map(label_of, chosen))}. A measure is compiled the first time that it runs.")
    warned: list[str] = []
    try:
        with _connected(scheduler) as client, collecting_warnings(warned):
            result = compute(
                recording, chosen, store=out / outputs.STORE, overwrite=overwrite, client=client, **options
            )
    except KeyboardInterrupt:
        complain("Stopped", f"the result in {out} is unfinished. The same command resumes it.")
        raise
    attrs = result.attrs
    say(f"{result.sizes['time']:,} windows of {attrs['window']:g} s, {attrs['step']:g} s apart.")
    if earlier := [name for name in result.encoding["seconds"] if name not in map(label_of, chosen)]:
        say(f"The findings include {', '.join(earlier)} from an earlier run into {out}. --overwrite would drop them.")
    # Why values are NaN is in the result. Any other warning is kept with the settings, so that the report has it.
    lines, causes = dict.fromkeys(line for text in warned for line in text.split("\n")), nan_summary(result)
    cautions = [line for line in lines if line not in causes]
    settings = replace(settings, quality=[*settings.quality, *cautions])
    outputs.save_settings(settings, out)
    analysis = analyze(result, settings)
    for caution in dict.fromkeys([*cautions, *analysis.cautions]):
        complain("Warning", caution)
    outputs.write_tables(analysis, out)
    save_traces(recording, out)
    write_report(analysis, out)
    return analysis


def report_folder(folder: Path) -> Path:
    """Write the report of a stored result, with the settings that `run` left beside it."""
    result = load(folder)
    folder = folder if (folder / outputs.STORE).is_dir() else folder.parent
    return write_report(analyze(result, outputs.load_settings(folder)), folder)


def _prepared(
    file: Path, reading: Mapping[str, Any], filters: Mapping[str, Any], settings: Settings
) -> tuple[Recording, Settings]:
    """Open and preprocess a file. Settings are checked now, so that none fails after hours of computing."""
    suspect: list[str] = []
    with collecting_warnings(suspect):
        raw = read(file, **reading)
    recording = raw.preprocess(**_with_rate(filters, raw.sfreq))
    names = recording.channels
    zone = [names[index] for index in matches(settings.onset_zone, names, "--onset-zone")]
    if zone:
        zone_mask(zone, names)
    if settings.clusters is not None:
        check_count("--clusters", settings.clusters, len(names))
    check_lengths(settings.preictal, settings.postictal)

    notes = [*left_out(raw), *recording.notes]
    say("\n".join([describe(raw), *(f"  {note}" for note in notes)]))
    suspect += _suspect(raw, recording)
    for text in suspect:
        complain("Warning", text)
    return recording, replace(settings, onset_zone=zone, notes=notes, quality=suspect)


def _with_rate(filters: Mapping[str, Any], sfreq: float) -> dict[str, Any]:
    """Settle the default rate. Dividing by a whole number keeps the filter short."""
    if filters.get("resample", "auto") != "auto":
        return dict(filters)
    rate = sfreq / round(sfreq / _USUAL_RATE) if sfreq > _FASTEST_KEPT else None
    if rate and any((edge or 0) >= rate / 2 for edge in filters.get("band") or ()):
        raise InputError(
            f"--band reaches above {rate / 2:g} Hz, which the default resampling to {rate:g} Hz removes. "
            "Add --resample with a higher rate, or --resample none."
        )
    return {**filters, "resample": rate}


def _suspect(raw: Recording, recording: Recording) -> list[str]:
    """Look for faults of the amplifier in the raw signals, where they show, and for the rest in what is analysed."""
    before = inspect_recording(raw)
    after = inspect_recording(recording) if recording.preprocessing else before
    mended = {"mains", "common", "duplicated"}
    findings = [each for each in before if each.kind not in mended] + [each for each in after if each.kind in mended]
    return [with_remedy(finding) for finding in findings]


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
