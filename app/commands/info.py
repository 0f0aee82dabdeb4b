"""Describes a recording in a terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...framework.readers import AmbiguousSeizures, read
from ...framework.readers.reading import SEIZURES_REPLACED
from ...framework.recordings.quality import Finding, inspect_recording
from ...framework.recordings.recording import Recording, seconds
from .terminal import say


def print_info(file: Path, reading: Mapping[str, Any]) -> None:
    """Show what `run` would take from a file, and what looks wrong in it."""
    try:
        recording = read(file, **reading)
    except AmbiguousSeizures:
        # The question about the seizures comes last, as it does not stand in the way of the rest.
        recording = read(file, **{**reading, "seizures": []})
        recording.notes = [note for note in recording.notes if note != SEIZURES_REPLACED]
        _print(recording, _size(recording), [])
        raise
    hints = [] if recording.seizures else ["To mark a seizure, add --seizure ONSET:END or --events FILE."]
    _print(recording, describe(recording), hints)


def _print(recording: Recording, heading: str, hints: list[str]) -> None:
    lines = [f"Channels: {', '.join(recording.channels)}", *left_out(recording)]
    if recording.left_out:
        lines.append("To choose other signals, add --channels or --exclude, with names or patterns.")
    say("\n".join([heading, *(f"  {line}" for line in (*lines, *recording.notes, *hints))]))
    findings = [f"  {with_remedy(finding)}" for finding in inspect_recording(recording)]
    say("\n".join(["Suspect:", *findings]) if findings else "Nothing suspect in the stretches that were sampled.")


def describe(recording: Recording) -> str:
    """Sum up a recording in one line."""
    times = ", ".join(map(str, recording.seizures))
    seizures = f"seizure{'s' * (len(recording.seizures) > 1)} at {times}" if times else "no seizure marked"
    return f"{_size(recording)}, {seizures}"


def _size(recording: Recording) -> str:
    channels = f"{len(recording.channels)} channel{'s' * (len(recording.channels) > 1)}"
    return f"{recording.name}: {channels}, {recording.sfreq:g} Hz, {seconds(recording.duration)}"


def left_out(recording: Recording) -> list[str]:
    """Name the signals that are no channels, in one sentence per reason."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in recording.left_out.items():
        by_reason.setdefault(reason, []).append(name)
    return [f"Left out ({reason}): {', '.join(names)}." for reason, names in by_reason.items()]


def with_remedy(finding: Finding) -> str:
    """Word a finding with the flags that would help."""
    return f"{finding.message} Try: {finding.remedy}" if finding.remedy else finding.message
