"""Describes a recording in a terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..framework.quality import Finding, inspect_recording
from ..framework.readers import read
from ..framework.recording import Recording
from .terminal import say


def print_info(file: Path, reading: Mapping[str, Any]) -> None:
    """Show what `run` would take from a file, and what looks wrong in it."""
    recording = read(file, **reading)
    lines = [f"Channels: {', '.join(recording.channels)}", *left_out(recording), *recording.notes]
    say("\n".join([describe(recording), *(f"  {line}" for line in lines)]))
    findings = [f"  {with_remedy(finding)}" for finding in inspect_recording(recording)]
    say("\n".join(["Suspect:", *findings]) if findings else "Nothing suspect in the stretches that were sampled.")


def describe(recording: Recording) -> str:
    """Sum up a recording in one line."""
    times = ", ".join(map(str, recording.seizures))
    seizures = f"seizure{'s' * (len(recording.seizures) > 1)} at {times}" if times else "no seizure marked"
    size = f"{len(recording.channels)} channels, {recording.sfreq:g} Hz, {recording.duration:g} s"
    return f"{recording.name}: {size}, {seizures}"


def left_out(recording: Recording) -> list[str]:
    """Name the signals that are no channels, in one sentence per reason."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in recording.left_out.items():
        by_reason.setdefault(reason, []).append(name)
    return [f"Left out ({reason}): {', '.join(names)}." for reason, names in by_reason.items()]


def with_remedy(finding: Finding) -> str:
    """Word a finding with the flags that would help."""
    return f"{finding.message} Try: {finding.remedy}" if finding.remedy else finding.message
