"""One recording's part of a run: read, preprocess, check, compute and store."""

from dataclasses import replace
from typing import Any

import xarray as xr

from ....analytics.effects.regions import relative_to, side_named
from ....analytics.groups.spectral import check_count
from ....analytics.onset.ranking import zone_mask
from ....framework.errors import InputError, listing
from ....framework.parallel import available_cores
from ....framework.readers.source import warn
from ....framework.recordings.electrodes.matching import matches
from ....framework.recordings.lookup import channels_named, marked_channels
from ....framework.recordings.origin import Origin
from ....framework.recordings.quality import inspect_recording
from ....framework.recordings.recording import Recording, origin_of, sites_of
from ....framework.recordings.remembering import read_ahead, remembering
from ....framework.results.result import measure_names, nan_summary
from ....framework.runner import compute
from ...cautions import collecting_warnings
from ...sections.subjects.recorded import Facts, Recorded, as_facts
from ...sections.subjects.signals import Signals, cropped
from ...sections.subjects.traces import save_traces
from ...terminal import progress, say
from ..folder.names import STORE
from ..folder.stores import adopt
from ..inputs.conditions import spans_of
from ..inputs.finding import Input
from ..inputs.regions import regions_of
from ..pooling import onset_samples
from .description import describe, left_out, size, with_remedy
from .log import Entry, Log
from .work import Work


def run_recording(each: Input, work: Work, signals: Signals, log: Log, client: Any = None) -> tuple[Recorded, Origin]:
    """Store one recording's result, and keep its traces with the new findings."""
    where, home = each.path.name if each.name else "", work.place_of(each)
    recording, facts = _prepared(each, work, signals, log)
    for text in facts.quality:
        log.add(Entry("Warning", text, where))

    if not each.name:
        say(computing(signals))
    how, warned = work.settings.computing, list[str]()
    sliding = {name: getattr(how, name) for name in ("window", "step", "surrogates", "seed", "chance")}
    adopt(work.out / home, recording, work.spare)
    with collecting_warnings(warned):
        running = {"workers": work.workers, "overwrite": work.overwrite, "client": client}
        result = compute(recording, signals.measures.values(), store=work.out / home / STORE, **sliding, **running)
    windows = f"{result.sizes['time']:,} windows of {result.attrs['window']:.3g} s, {result.attrs['step']:.3g} s apart."
    log.add(Entry("Read", windows, where))
    if earlier := [name for name in measure_names(result) if name not in signals.measures and not each.name]:
        say(f"The findings include {', '.join(earlier)} from an earlier run. --overwrite would drop them.")
    # Why values are NaN is in the result. Any other warning is kept with the facts, so that the report has it.
    lines, causes = dict.fromkeys(line for text in warned for line in text.split("\n")), nan_summary(result)
    for text in lines:
        log.add(Entry("Warning", text, where))
    facts = replace(facts, quality=[*facts.quality, *(text for text in lines if text not in causes)])
    (work.aside / home).mkdir(parents=True, exist_ok=True)
    save_traces(recording, work.aside / home)
    result = asked_for(result, facts, alone=not each.name)
    return Recorded(each.name, result, facts, work.aside / home, onset_samples(recording)), origin_of(recording)


def asked_for(result: xr.Dataset, facts: Facts, alone: bool) -> xr.Dataset:
    """Select what the run asked for. Only a recording that is `alone` keeps earlier runs' measures too."""
    held = measure_names(result)
    asked = [name for name in facts.measures if name in held]
    kept = [*asked, *(name for name in held if name not in asked and (alone or not asked))]
    chances = [name for name, array in result.data_vars.items() if array.attrs.get("chance_of") in kept]
    tested = [name for name, array in result.data_vars.items() if array.attrs.get("p_values_of") in kept]
    chosen = result[[*kept, *tested, *(chances if facts.chance else ()), *result.coords]]
    chosen.encoding = result.encoding
    return chosen


def computing(signals: Signals) -> str:
    """Say what is about to be computed."""
    chance = ", with chance levels" if signals.settings.computing.chance else ""
    return f"Computing {', '.join(signals.measures)}{chance}."


def _prepared(each: Input, work: Work, signals: Signals, log: Log) -> tuple[Recording, Facts]:
    """Open and preprocess a file. Settings are checked now, so that none fails after hours of computing."""
    settings, suspect, where = work.settings, list[str](), each.path.name if each.name else ""
    with collecting_warnings(suspect):
        whole = work.read(each, settings.reading)
        raw, recording = cropped(whole, settings.preprocessing), signals.recording(each.name, whole=whole)
    given = {kind: _named(recording, whole, names, not each.name, suspect) for kind, names in work.marks.items()}
    marked = marked_channels(recording) | given
    if work.marks.get("onset_zone") and not each.name:
        zone_mask(marked["onset_zone"], recording.channels)
    if settings.findings.clusters is not None:
        check_count("--clusters", settings.findings.clusters, len(recording.channels), ("auto", "best"))

    with collecting_warnings(suspect):
        spans = spans_of(settings.findings.phases, raw, work.owner(each))
        regions, on_regions = _regions(recording, work, each)

    notes = [*left_out(raw), *recording.notes, *on_regions]
    if spans is not None and not whole.seizures:
        notes = [note for note in notes if "seizure" not in note]
    notes += [f"{kind.replace('_', ' ').capitalize()}: {', '.join(names)}." for kind, names in marked.items() if names]
    log.add(Entry("Read", describe(whole) if spans is None else f"{size(whole)}, phases {listing(spans)}"))
    for note in notes:
        log.add(Entry("Note", note, where))
    recording = remembering(recording) if settings.preprocessing.reference else recording
    with progress("Filtering", 100) as advance:
        read_ahead(recording, work.workers or available_cores(), lambda share: advance(100 * share))
    with progress("Checking the signals"):
        suspect += _suspect(raw, recording)
    facts = Facts(notes=notes, quality=suspect, measures=list(signals.measures), chance=settings.computing.chance)
    facts = replace(facts, onset_zone=marked["onset_zone"], resected=marked["resected"], spans=spans)
    return recording, replace(
        facts, electrodes=as_facts(recording.electrodes), region_of=regions, participant=work.participant
    )


def _regions(recording: Recording, work: Work, each: Input) -> tuple[dict[str, str], list[str]]:
    how, given = work.settings.findings, work.settings.reading.electrodes
    if not (how.regions or how.side):
        return {}, []
    tables = [*filter(None, [given]), *reversed(origin_of(recording).sidecars)]
    sites = dict(zip(recording.channels, sites_of(recording), strict=True))
    regions, notes = regions_of(how.regions or "hemisphere", sites, tables, work.owner(each))
    if how.side:
        if relative_to("", regions) == regions:
            warn("--side changes nothing, since no region is named left or right. Try: --regions hemisphere")
        regions = relative_to(side_named(work.participant[how.side]), regions)
    return regions, notes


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


def _suspect(raw: Recording, recording: Recording) -> list[str]:
    """Look for faults of the amplifier in the raw signals, where they show, and for the rest in what is analysed."""
    before = inspect_recording(raw)
    after = inspect_recording(recording) if recording.preprocessing else before
    mended = {"mains", "duplicated", "rise"}
    findings = [each for each in before if each.kind not in mended] + [each for each in after if each.kind in mended]
    return [with_remedy(finding) for finding in findings]
