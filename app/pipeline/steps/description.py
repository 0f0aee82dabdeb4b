"""A recording and what is suspect in it, in words."""

from ....framework.recordings.quality import Finding
from ....framework.recordings.recording import Recording, seconds
from ...wording import counted


def describe(recording: Recording) -> str:
    """Sum up a recording in one line."""
    times = ", ".join(map(str, recording.seizures))
    seizures = f"{'seizures' if recording.seizures[1:] else 'seizure'} at {times}" if times else "no seizure marked"
    return f"{size(recording)}, {seizures}"


def size(recording: Recording) -> str:
    """Give a recording's name, channels, rate and length."""
    channels = counted(len(recording.channels), "channel")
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
