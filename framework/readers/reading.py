"""Open a source, choose its channels and find its seizures."""

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..errors import InputError, listing, positive
from ..limits import check_channels
from ..recordings.electrodes.descriptions import ElectrodeModel, model_electrodes
from ..recordings.electrodes.grids import stated_grids
from ..recordings.origin import Filters, Origin
from ..recordings.recording import Recording, Seizure, SeizureLike, from_signal, seconds
from ..recordings.signals import Signal
from .channels import choose, distinct
from .file_backed import FileBacked
from .formats.arrays.matrices import open_matrix
from .formats.dispatch import check_options, existing, open_file
from .formats.edf import edf_marks
from .formats.mne_raw import open_epochs, open_raw, raw_name, warn_of_closed_gaps
from .marks.channel_marks import naming_places, spoiled_channels
from .marks.clock import NO_DATE, Clock, is_known, offset
from .marks.event_files import Events, read_events
from .marks.seizure_words import Meaning, is_splice, meaning
from .marks.seizures import describe_spans, find_bad_spans, find_seizures, speaks_of_seizures
from .marks.sidecars import apply_sidecars, events_beside
from .pieces import Gapped, Masked, after_pauses, with_pauses
from .source import SEIZURES, Mark, Source, refusing, warn
from .tables.electrodes import read_electrodes
from .tables.signals.dataframe import open_frame
from .units import volts

SEIZURES_REPLACED = "The seizures that were given replace those that the files mark."


def read(
    source: Any,
    *,
    sfreq: float | None = None,
    events: str | os.PathLike[str] | None = None,
    channels: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    seizures: Iterable[SeizureLike] | None = None,
    channels_in: Literal["rows", "columns"] | None = None,
    variable: str | None = None,
    electrodes: Any = None,
    grid: str | Iterable[str] | Mapping[str, tuple[int, int]] | None = None,
) -> Recording:
    """Open a recording, with its brain channels and its seizures. Samples are read on demand.

    Parameters
    ----------
    source : path, mne.io.Raw, mne.Epochs, pandas.DataFrame or numpy.ndarray
        A file may be EDF, BDF, BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst, Nicolet, Micromed, NWB,
        Blackrock, Neuralynx or another format that MNE reads,
        ``.npy``, ``.npz``, ``.mat`` or a text table.
    sfreq : float, optional
        Sampling rate in Hz, for an array or a table that does not give it.
    events : path, optional
        BIDS or SzCORE events, a CHB-MIT summary, or a table of onsets and ends in seconds. Its seizures
        replace the recording's own.
    channels : str or list of str, optional
        Names or patterns such as ``"AD*"`` to keep, in this order, of channels or of contacts. The default is
        the brain channels.
    exclude : str or list of str, optional
        Names or patterns to leave out.
    seizures : list, optional
        Onsets or ``(onset, offset)`` pairs in seconds, in place of any that files mark. ``[]`` means none.
    channels_in : {None, "rows", "columns"}
        Where an array or a table has its channels. By default names decide, or else the longer axis is time.
    variable : str, optional
        The array that holds the signals, in a ``.mat``, ``.npz`` or ``.nwb`` file with several.
    electrodes : path or pandas.DataFrame, optional
        A table with a column ``name`` and any of ``electrode``, ``contact``, ``x``, ``y``, ``z``, ``soz`` and
        ``resected``. It outranks the channels' names, the file's montage and BIDS sidecars.
    grid : str, list of str or dict, optional
        The rows and columns of each grid, as ``"G:8x8"`` or ``{"G": (8, 8)}``. Contacts count along the rows.

    Returns
    -------
    Recording
        Its `left_out` gives the reason for each signal that was dropped, and its `notes` what was assumed.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in more than one way.

    Warns
    -----
    DataWarning
        If only a part could be read.
    """
    sfreq = None if sfreq is None else positive("sfreq", sfreq)
    if channels_in not in (None, "rows", "columns"):
        raise InputError(f"channels_in= (--channels-in) is 'rows' or 'columns', not {channels_in!r}.")
    if not isinstance(events, str | os.PathLike | None):
        raise InputError("events= is the path of a file. Give times with seizures=[(onset, offset)].")

    path = existing(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    if path is None:
        name, opened = _open_object(source, sfreq, channels_in, variable)
    else:
        name, opened = path.name, open_file(path, sfreq, channels_in, variable)
        apply_sidecars(path, opened)
    layout = _electrodes(opened, electrodes, grid)
    choice = choose(opened.traces, layout, channels, exclude)
    check_channels(len(choice.indices))
    rate, options = choice.sfreq, (sfreq, channels_in, variable)
    signal = _picked(opened, name, choice.indices)
    duration = signal.shape[1] / rate
    notes = [*opened.notes, *choice.notes, *layout.notes]
    gaps = signal.gaps(rate) if isinstance(signal, Gapped) else []
    if files := opened.files or ([path] if path else []):
        reopen = functools.partial(_reopened, path, options, choice.indices) if path else None
        signal = FileBacked(signal, name, files, reopen)

    clock = Clock(opened.start if is_known(opened.start) else None, duration)
    file, listed = _listed_events(path, events, name, rate, clock, needed=seizures is None)
    own = naming_places(after_pauses(opened.marks, rate, opened.pauses), layout.sites)
    listed.marks = naming_places(
        after_pauses(listed.marks, rate, [] if listed.by_clock else opened.pauses), layout.sites
    )
    names = distinct([trace.name for trace in opened.traces])
    marks, spoiled, bad_notes = spoiled_channels([*own, *listed.marks], names, layout.sites, choice.indices, rate)
    # MNE fills a pause with zeros, and marks it so.
    skips = [mark for mark in marks if mark.label == "BAD_ACQ_SKIP" and 0 <= mark.onset < duration and mark.duration]
    for first, stop in {(round(mark.onset * rate), round((mark.onset + mark.duration) * rate)) for mark in skips}:
        gaps = sorted([*gaps, (first / rate, min(stop / rate, duration))])
        spoiled += [(channel, first, stop) for channel in range(len(choice.indices))]
    if gaps:
        notes.append(f"Nothing was recorded from {describe_spans(gaps)}; no window spans a gap.")
    if opened.pauses:
        notes.append("Times include these pauses, so marks after one lie later than the file itself states.")
    bad_spans, said = find_bad_spans([mark for mark in marks if mark not in skips], duration)
    if seizures is None:
        seizures = _seizures(own, listed, file, duration, notes, asked=events is not None)
    elif speaks_of_seizures(marks):
        notes.append(SEIZURES_REPLACED)
    recording = from_signal(
        Masked(signal, spoiled) if spoiled else signal,
        rate,
        choice.names,
        seizures=seizures,
        bad_spans=bad_spans,
        gaps=[*gaps, *((time, time) for time in opened.restarts)],
        name=name,
        left_out=choice.left_out,
        notes=[*notes, *said, *bad_notes],
        sites=[layout.sites[index] for index in choice.indices],
        origin=_origin(opened, choice.indices),
    )
    if unseen := [each.onset for each in recording.seizures if any(start < each.onset < stop for start, stop in gaps)]:
        warn(f"Nothing was recorded at the onset at {listing(map(seconds, unseen))}. Times include the gaps.")
    return recording


def _origin(opened: Source, indices: list[int]) -> Origin:
    traces = [opened.traces[index] for index in indices]
    sizes = {volts(trace.unit or "") for trace in traces}
    if opened.in_volts:
        sizes = {1.0 if trace.unit is None or volts(trace.unit) else None for trace in traces}
    dated = opened.start and is_known(opened.start) and opened.start.date() != NO_DATE
    return Origin(
        opened.start if dated else None,
        sizes.pop() if len(sizes) == 1 else None,
        functools.reduce(Filters.then, (trace.filters for trace in traces)),
        tuple(opened.sidecars),
    )


def _picked(opened: Source, name: str, indices: list[int]) -> Signal:
    with refusing(name or "The source", "a recording"):
        return with_pauses(opened.pick(indices), opened.traces[indices[0]].sfreq, opened.pauses)


def _reopened(path: Path, options: tuple[float | None, str | None, str | None], indices: list[int]) -> Signal:
    return _picked(open_file(existing(path), *options), path.name, indices)


def _electrodes(opened: Source, table: Any, grid: Any) -> ElectrodeModel:
    """Model the electrodes on all signals, so that a choice of channels changes no contact's place."""
    if isinstance(table, str | os.PathLike):
        table = existing(os.fspath(table))
    given = [] if table is None else [read_electrodes(table)]
    names = distinct([trace.name for trace in opened.traces])
    layout = model_electrodes(names, [*opened.descriptions, *given], stated_grids(grid))
    for message in layout.warnings:
        warn(message)
    return layout


def _open_object(source: Any, sfreq: float | None, channels_in: str | None, variable: str | None) -> tuple[str, Source]:
    if variable is not None:
        raise InputError("variable= (--variable) is for .nwb, .mat and .npz files.")
    with refusing(f"The {type(source).__name__}", "a recording"):
        if hasattr(source, "ch_names") and hasattr(source, "first_time"):
            opened = open_raw(source)
            check_options("the Raw", opened, sfreq, channels_in)
            warn_of_closed_gaps(source)
            return raw_name(source), opened
        if hasattr(source, "ch_names") and hasattr(source, "drop_log"):
            opened = open_epochs(source)
            check_options("the Epochs", opened, sfreq, channels_in)
            return "", opened
        if hasattr(source, "columns") and hasattr(source, "iloc"):
            return "", open_frame(source, sfreq, channels_in)
        if isinstance(source, np.ndarray):
            array = np.ma.filled(source.astype(float), np.nan) if np.ma.isMaskedArray(source) else np.asarray(source)
            return "", open_matrix("The array", np.atleast_2d(array), sfreq, channels_in)
    raise InputError(
        f"read takes a path, an MNE Raw or Epochs, a DataFrame or an array, not a {type(source).__name__}."
    )


def _listed_events(
    path: Path | None, events: str | os.PathLike[str] | None, name: str, sfreq: float, clock: Clock, needed: bool
) -> tuple[str, Events]:
    """Read the events file that was given or lies beside the recording. Return its name too."""
    given = None if events is None else existing(os.fspath(events))
    try:
        with refusing(f"The events beside {name}", "a table of events"):
            file = given or (events_beside(path) if path else None)
            if file and file.suffix.lower() in (".edf", ".bdf"):
                with refusing(file.name, "a table of events"):
                    return file.name, _from_own_start(*edf_marks(file), clock, file.name)
        if file:
            events_read = read_events(file, name, sfreq, clock, asked=given is not None)
            if events_read.start:
                return file.name, _from_own_start(events_read.marks, events_read.start, clock, file.name)
            return file.name, events_read
    except InputError as error:
        if needed:
            raise
        warn(f"No bad spans were taken from the events. {error}")
    return "", Events([], [])


def _from_own_start(marks: list[Mark], start: datetime | None, clock: Clock, file: str) -> Events:
    """Move the marks that count from the start of their own file to the recording's times."""
    if not start or not clock.start or not is_known(start):
        return Events(marks, [f"{file} or the recording states no start time, so both are taken to start together."])
    shift = offset(clock.start, start)
    moved = [replace(mark, onset=mark.onset + shift) for mark in marks]
    notes = [f"{file} starts at {seconds(shift)} of the recording, and its marks count from there."] if shift else []
    return Events(moved, notes, by_clock=True)


def _seizures(
    own: list[Mark], listed: Events, file: str, duration: float, notes: list[str], asked: bool
) -> list[Seizure]:
    """Find the seizures in the events file or else in the annotations, and add to `notes` what was done."""
    if asked or speaks_of_seizures(listed.marks) or (file and not speaks_of_seizures(own)):
        seizures, said = find_seizures(listed.marks, duration, file, strict=asked)
        notes += [*listed.notes, *said]
        others = [mark.label for mark in listed.marks if meaning(mark) is Meaning.OTHER]
        labels = listing(dict.fromkeys(f'"{label}"' for label in others if label))
        if not seizures:
            notes.append(f"{file} marks no seizure" + (f"; its labels are {labels}." if labels else "."))
            if asked and listed.may_hide_seizures():
                warn(f"{notes[-1]} If that is wrong, give the times with {SEIZURES}.")
        elif labels:
            notes.append(f"Other labels in {file}, which mark no seizure: {labels}.")
        if speaks_of_seizures(own):
            notes.append(f"The recording's own seizure marks gave way to {file}.")
        return seizures
    seizures, said = find_seizures(own, duration, "the annotations", strict=False)
    notes += said
    # Free text is not quoted, as it may name the patient.
    if not said and (count := sum(not is_splice(mark) for mark in own)):
        notes.append(f"No annotation marks a seizure (there are {count:,}).")
    return seizures
