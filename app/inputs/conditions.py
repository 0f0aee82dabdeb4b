"""The user's own phases of a recording: from its annotations, its task, its name or a table of spans."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...analytics.phases import merged
from ...framework.arrays import Span
from ...framework.errors import InputError, listing
from ...framework.readers.marks.seizure_words import is_bad, is_splice
from ...framework.readers.marks.spans import read_spans
from ...framework.readers.source import Mark, warn
from ...framework.readers.tables.rows import Owner
from ...framework.recordings.recording import Recording, origin_of, seconds, whole_duration
from ..settings.checking import is_table

SOURCES = ("seizures", "annotations", "task", "file")
#: Each two phases are compared, so free text cannot serve as their names.
_MOST_PHASES = 12
_NO_CONDITION = re.compile(r"(?:sub|run|split|part|rec|trial|rep)-?\d+|sub-.*|i?eeg|meg|raw", re.IGNORECASE)


def spans_of(asked: str | Path, recording: Recording, owner: Owner) -> dict[str, list[Span]] | None:
    """Return the spans of each phase, or None if the phases follow from seizures."""
    if asked == "seizures":
        return None
    if is_table(asked):
        marks = read_spans(Path(asked), owner, recording.sfreq, origin_of(recording).start, whole_duration(recording))
    elif asked == "annotations":
        marks = annotated(recording)
    else:
        name = task_of(owner.path) if asked == "task" else condition_of(owner)
        marks = [Mark(0.0, whole_duration(recording), name)] if name else []
    if not (spans := _apart(_lasting(marks, whole_duration(recording)), recording.span)):
        raise InputError(
            f"--phases {Path(asked).name} finds no phase in {recording.name}. interdep info lists those it sees."
        )
    if len(spans) > _MOST_PHASES:
        raise InputError(
            f"--phases {Path(asked).name} finds {len(spans)} phases in {recording.name}, and takes up to "
            f"{_MOST_PHASES}. Give it a table with the columns onset, duration and phase."
        )
    return spans


def task_of(path: Path) -> str:
    """Return the task in a BIDS name."""
    return found[1] if (found := re.search(r"(?:^|_)task-([^_.]+)", path.name)) else ""


def condition_of(owner: Owner) -> str:
    """Return a file's name less its patient, its run's number, and what the patient's other files have too."""

    def words(one: Owner) -> list[str]:
        stem = re.sub(rf"(?<![^_ ]){re.escape(one.patient)}(?![^_ -])", "", one.path.stem, flags=re.IGNORECASE)
        return [
            word.strip("-") for word in re.split("[_ ]+", stem) if word.strip("-") and not _NO_CONDITION.fullmatch(word)
        ]

    others = [words(other) for other in owner.others if other.patient == owner.patient] or map(words, owner.others)
    shared = set(own := words(owner)).intersection(*others) if owner.others else set()
    named = [word for word in own if word not in shared] or own
    return "_".join([word for word in named if not word.isdecimal()] or named).removeprefix("task-") or owner.path.stem


def annotated(recording: Recording) -> list[Mark]:
    """Return the annotations that may name a phase: those that last, or else all."""
    marks = [Mark(*each) for each in origin_of(recording).annotations]
    marks = [mark for mark in marks if mark.label.strip() and not (is_bad(mark.label) or is_splice(mark))]
    return [mark for mark in marks if mark.duration] or marks


def conditions_seen(paths: Sequence[Path], labels: Iterable[str]) -> list[str]:
    """Say which tasks and annotations could be phases, with the flag for each."""
    kinds = {"task": dict.fromkeys(filter(None, map(task_of, paths))), "annotations": dict.fromkeys(labels)}
    return [
        f"Conditions: {listing(names, _MOST_PHASES)}. To compare them, add --phases {kind}."
        for kind, names in kinds.items()
        if 1 < len(names) <= _MOST_PHASES
    ]


def _lasting(marks: list[Mark], end: float) -> dict[str, list[Span]]:
    """Let a mark without a duration last until the next. One without a label only ends the one before."""
    spans: dict[str, list[Span]] = {}
    marks, spelled = sorted(marks, key=lambda mark: mark.onset), dict[str, str]()
    for mark, following in zip(marks, [*(each.onset for each in marks[1:]), end], strict=False):
        if label := " ".join(mark.label.split()):
            stop = mark.onset + mark.duration if mark.duration else max(following, mark.onset)
            spans.setdefault(spelled.setdefault(label.lower(), label), []).append(
                (round(mark.onset, 6), round(stop, 6))
            )
    return {name: merged(own) for name, own in spans.items()}


def _apart(spans: dict[str, list[Span]], whole: Span) -> dict[str, list[Span]]:
    """Keep the time within the recording that exactly one phase claims."""
    edges = sorted((time, name) for name, own in spans.items() for span in own for time in span)
    found: dict[str, list[Span]] = {}
    active, disputed = set[str](), 0.0
    for (start, name), (stop, _) in itertools.pairwise(edges):
        active ^= {name}
        start, stop = max(start, whole[0]), min(stop, whole[1])
        if start < stop and len(active) == 1:
            found.setdefault(next(iter(active)), []).append((start, stop))
        elif start < stop and active:
            disputed += stop - start
    if disputed > 1:
        warn(f"Two phases overlap for {seconds(disputed)}. That time counts for neither.", "phases_overlap")
    if outside := [name for name in spans if name not in found]:
        warn(f"These phases have no time of their own within the recording: {listing(outside)}.", "phases_outside")
    return {name: merged(own) for name, own in found.items()}
