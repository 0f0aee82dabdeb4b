"""Describes a recording in a terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...framework.errors import InputError
from ...framework.readers import AmbiguousSeizures, read
from ...framework.readers.reading import SEIZURES_REPLACED
from ...framework.recordings.quality import inspect_recording
from ...framework.recordings.recording import Recording
from ..pipeline.description import describe, left_out, size, with_remedy
from ..pipeline.inputs.finding import describe_inputs, find_inputs, is_one_file
from ..settings.checking import checked
from ..settings.records import Settings
from ..terminal import complain, say


def print_info(given: dict[str, Any]) -> bool:
    """Show what `run` would take from each file, and what looks wrong in it. Return whether all could be read."""
    settings = Settings().changed(**checked(given))
    paths, reading = settings.inputs, vars(settings.reading)
    if is_one_file(paths):
        _print_file(paths[0], reading)
        return True
    inputs, readable = find_inputs(paths), True
    say(describe_inputs(inputs))
    for each in inputs:
        say()
        try:
            _print_file(each.path, reading)
        except InputError as error:
            complain("Unreadable", f"{each.path}: {error}")
            readable = False
    return readable


def _print_file(file: Path, reading: Mapping[str, Any]) -> None:
    try:
        recording = read(file, **reading)
    except AmbiguousSeizures:
        # The question about the seizures comes last, as it does not stand in the way of the rest.
        recording = read(file, **{**reading, "seizures": []})
        recording.notes = [note for note in recording.notes if note != SEIZURES_REPLACED]
        _print(recording, size(recording), [])
        raise
    hints = [] if recording.seizures else ["To mark a seizure, add --seizure ONSET:END or --events FILE."]
    _print(recording, describe(recording), hints)


def _print(recording: Recording, heading: str, hints: list[str]) -> None:
    lines = [f"Channels: {', '.join(recording.channels)}", *left_out(recording)]
    if recording.left_out:
        lines.append("To choose other signals, add --channels or --exclude, with names or patterns.")
    table = recording.electrodes
    if table["contact"].notna().any():
        sizes = table["electrode"].value_counts(sort=False)
        lines.append(f"Electrodes: {', '.join(f'{name} ({size})' for name, size in sizes.items())}")
    say("\n".join([heading, *(f"  {line}" for line in (*lines, *recording.notes, *hints))]))
    findings = [f"  {with_remedy(finding)}" for finding in inspect_recording(recording)]
    say("\n".join(["Suspect:", *findings]) if findings else "Nothing suspect in the stretches that were sampled.")
