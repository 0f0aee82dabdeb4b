"""One recording's part of a run: read, preprocess, check, compute and store."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analytics.groups.spectral import check_count
from ...analytics.onset.ranking import zone_mask
from ...framework.errors import InputError
from ...framework.jobs.executors import available_cores
from ...framework.measures.measure import Measure, label_of
from ...framework.readers import read
from ...framework.recordings.electrodes.matching import matches
from ...framework.recordings.lookup import channels_named, marked_channels
from ...framework.recordings.quality import inspect_recording
from ...framework.recordings.recording import Recording
from ...framework.recordings.remembering import read_ahead, remembering
from ...framework.results.result import measure_names, nan_summary
from ...framework.runner import compute
from ..report.traces import save_traces
from ..terminal import complain, progress, say
from .cautions import collecting_warnings
from .folder import STORE, Settings, save_settings
from .output.description import describe, left_out, with_remedy
from .request.options import Options
from .request.zones import Marks

_FASTEST_KEPT, _USUAL_RATE = 512, 256


def run_recording(
    file: Path, folder: Path, options: Options, measures: list[Measure], marks: Marks, alone: bool, **running: Any
) -> None:
    """Store one recording's result, settings and traces in `folder`, saying what is done.

    Unless the recording is `alone` in the run, its warnings name it. `running` goes to `compute`.
    """
    named = "" if alone else f"{file.name}: "
    recording, settings = _prepared(file, options, marks, alone, running.get("workers"))
    for text in settings.quality:
        complain("Warning", named + text)

    labels = [label_of(measure) for measure in measures]
    if alone:
        say(computing(measures, options))
    warned: list[str] = []
    sliding = {name: getattr(options, name) for name in ("window", "step", "surrogates", "seed", "chance")}
    with collecting_warnings(warned):
        result = compute(recording, measures, store=folder / STORE, **sliding, **running)
    attrs = result.attrs
    say(
        f"{'  ' * (not alone)}{result.sizes['time']:,} windows of {attrs['window']:.3g} s, {attrs['step']:.3g} s apart."
    )
    if earlier := [name for name in measure_names(result) if name not in labels and alone]:
        say(
            f"The findings include {', '.join(earlier)} from an earlier run into {folder}. --overwrite would drop them."
        )
    # Why values are NaN is in the result. Any other warning is kept with the settings, so that the report has it.
    lines, causes = dict.fromkeys(line for text in warned for line in text.split("\n")), nan_summary(result)
    cautions = [line for line in lines if line not in causes]
    for caution in cautions:
        complain("Warning", named + caution)
    save_settings(replace(settings, quality=[*settings.quality, *cautions], measures=labels), folder)
    save_traces(recording, folder)


def computing(measures: list[Measure], options: Options) -> str:
    """Say what is about to be computed."""
    chance = ", with chance levels" * options.chance
    return f"Computing {', '.join(map(label_of, measures))}{chance}. A measure is compiled the first time that it runs."


def _prepared(
    file: Path, options: Options, marks: Marks, alone: bool, workers: int | None
) -> tuple[Recording, Settings]:
    """Open and preprocess a file. Settings are checked now, so that none fails after hours of computing."""
    suspect: list[str] = []
    filters = {name: getattr(options, name) for name in ("notch", "band", "resample", "reference")}
    with collecting_warnings(suspect):
        whole = read(file, **options.reading)
        raw = whole if (options.start, options.stop) == (None, None) else whole.crop(options.start, options.stop)
        recording = remembering(raw.preprocess(**_with_rate(filters, raw.sfreq)))
    names = recording.channels
    marked = marked_channels(recording) | {
        kind: _named(recording, whole, marks[kind], alone, suspect) for kind in marks
    }
    if marks.get("onset_zone") and alone:
        zone_mask(marked["onset_zone"], names)
    if options.clusters is not None:
        check_count("--clusters", options.clusters, len(names))

    notes = [*left_out(raw), *recording.notes]
    notes += [f"{kind.replace('_', ' ').capitalize()}: {', '.join(each)}." for kind, each in marked.items() if each]
    say("\n".join([describe(whole), *(f"  {note}" for note in notes)]))
    with progress("Filtering", 100) as advance:
        read_ahead(recording, workers or available_cores(), lambda share: advance(100 * share))
    with progress("Checking the signals"):
        suspect += _suspect(raw, recording)
    electrodes = recording.electrodes
    findings = {name: getattr(options, name) for name in ("preictal", "postictal", "chance", "summary", "baseline")}
    return recording, Settings(
        options.clusters,
        onset_zone=marked["onset_zone"],
        resected=marked["resected"],
        notes=notes,
        quality=suspect,
        electrodes=electrodes.astype(object).where(electrodes.notna(), None).to_dict("list"),
        **findings,
    )


def _named(recording: Recording, whole: Recording, patterns: list[str], alone: bool, suspect: list[str]) -> list[str]:
    """Find the channels of a zone. A contact may have been left out, or be lacking in one recording of several."""
    found, signals = [], [*whole.channels, *whole.left_out]
    parts = (part for each in patterns for part in ([each] if each in signals else each.split(",")))
    for pattern in filter(None, map(str.strip, parts)):
        try:
            found += channels_named(recording, [pattern], "--onset-zone")
        except InputError as error:
            try:
                matches([pattern], signals, "--onset-zone")
                suspect.append(f"--onset-zone names {pattern}, which was left out and so does not count.")
            except InputError:
                if alone:
                    raise error from None
                suspect.append(str(error))
    return list(dict.fromkeys(found))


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
    mended = {"mains", "common", "duplicated", "rise"}
    findings = [each for each in before if each.kind not in mended] + [each for each in after if each.kind in mended]
    return [with_remedy(finding) for finding in findings]
