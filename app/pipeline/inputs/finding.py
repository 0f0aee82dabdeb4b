"""Which recordings a run takes, and whose they are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ....framework.errors import InputError, listing
from ....framework.readers import is_recording_folder, recordings_in
from ....framework.readers.marks.event_files import lists_recordings
from ...terminal import complain
from ...wording import counted
from ...writers.section import Table

INPUTS = Table("inputs", "What became of each file and folder that was given.", ["path", "kind", "patient", "reason"])

_SUBJECT = re.compile(r"sub-[A-Za-z0-9]+(?=_|$)")
#: The name of the patient of loose files.
_UNNAMED = "patient"
_NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli", "anat", "func", "dwi", "fmap", "beh")


@dataclass(frozen=True)
class Input:
    """A recording, its patient, and the `name` of its folder among a run's results."""

    path: Path
    patient: str
    name: str


def is_one_file(paths: Sequence[Path]) -> bool:
    """Tell whether the inputs are a single recording, not a folder or a list."""
    return len(paths) == 1 and _is_recording(paths[0])


def find_inputs(paths: Sequence[Path]) -> list[Input]:
    """List the recordings, patient by patient. BIDS subjects and a folder's subfolders are patients."""
    found: dict[Path, tuple[Path, str, Path]] = {}
    for path in paths:
        if not path.exists() and len(paths) == 1:
            raise InputError(f"There is no file or folder {path}.")
        own = [(path, _UNNAMED, Path())] if _is_recording(path) else list(_in_folder(path))
        if not own:
            raise InputError(f"{path} holds no recording that interdep knows, in itself or in its subfolders.")
        for file, patient, home in own:
            subject = _SUBJECT.match(file.name)
            found.setdefault(file.resolve(), (file, subject[0] if subject else patient, home))
    _refuse_namesakes(list(found.values()))
    names = [_name(file, patient) for file, patient, _ in found.values()]
    taken = Counter(name.lower() for name in names)
    inputs = [
        Input(file, patient, name if taken[name.lower()] == 1 else _safe(f"{file.parent.name}_{name}{file.suffix}"))
        for name, (file, patient, _) in zip(names, found.values(), strict=True)
    ]
    if alike := [name for name, count in Counter(each.name.lower() for each in inputs).items() if count > 1]:
        raise InputError(f"Several recordings would be stored as {listing(alike)}. Give them different file names.")
    return sorted(inputs, key=lambda each: (_in_order(each.patient), _in_order(each.name)))


def describe_inputs(inputs: Sequence[Input]) -> str:
    """Say how the recordings were divided among patients."""
    counts, recordings = Counter(each.patient for each in inputs), counted(len(inputs), "recording")
    if len(counts) > 1:
        return f"{recordings} of {len(counts)} patients: {listing(f'{name} ({n})' for name, n in counts.items())}."
    named = "" if _UNNAMED in counts else f", {inputs[0].patient}"
    return f"{recordings}, taken as one patient{named}. For several patients, give each a subfolder."


def not_in_events(inputs: Sequence[Input], events: Path | None) -> list[Input]:
    """Return the recordings that a table of events leaves out, and name them. Refuse one that is ambiguous."""
    if events is None or len(inputs) < 2:
        return []
    listed = lists_recordings(events, [each.path.name for each in inputs])
    if listed is None:
        raise InputError(f"{events.name} cannot say which of several recordings it is for. Add a column named file.")
    stems = Counter(each.path.stem.lower() for each, known in zip(inputs, listed, strict=True) if known)
    if not stems:
        raise InputError(
            f"{events.name} names none of the recordings, which are {listing(e.path.name for e in inputs)}."
        )
    if alike := [stem for stem, count in stems.items() if count > 1]:
        raise InputError(f"{events.name} cannot tell apart the recordings named {listing(alike)}. Rename them.")
    if left := [each for each, known in zip(inputs, listed, strict=True) if not known]:
        names = ", ".join(each.path.name for each in left)
        complain("Warning", f"{events.name} does not list {names}, so only marks of their own count as seizures there.")
    return left


def known_patient(each: Input) -> str:
    """Return the name that a recording's folder or file gives its patient, or nothing for a loose file."""
    subject = _SUBJECT.match(each.path.name)
    return subject[0] if subject else "" if each.patient == _UNNAMED else each.patient


def _is_recording(path: Path) -> bool:
    return not path.is_dir() or is_recording_folder(path)


def _in_folder(folder: Path) -> Iterator[tuple[Path, str, Path]]:
    """Yield each recording with its patient's name and folder."""
    name, subfolders = folder.resolve().name, list(_subfolders(folder))
    if subjects := [each for each in subfolders if _SUBJECT.fullmatch(each.name)]:
        subfolders = subjects
    elif any(_SUBJECT.fullmatch(part) for part in folder.resolve().parts[-3:]):  # a subject, or a session of one
        yield from ((file, name, folder) for file in _below(folder))
        return
    else:
        yield from ((file, name, folder) for file in recordings_in(folder))
    yield from ((file, each.name, each) for each in subfolders for file in _below(each))


def _below(folder: Path) -> Iterator[Path]:
    yield from recordings_in(folder)
    for each in _subfolders(folder):
        yield from _below(each)


def _subfolders(folder: Path) -> Iterator[Path]:
    """Leave out hidden folders, what BIDS derives, and the results of a run."""
    for each in sorted(folder.iterdir()):
        skipped = each.name.startswith(".") or each.name in _NOT_RAW or each.suffix == ".zarr"
        ours = any((each / name).exists() for name in (".interdep-lock", "result.zarr"))
        if each.is_dir() and not (skipped or ours or is_recording_folder(each)):
            yield each


def _refuse_namesakes(found: list[tuple[Path, str, Path]]) -> None:
    """Two data sets may each have a sub-01, who are not one patient."""
    homes: dict[str, set[Path]] = {}
    for file, patient, home in found:
        named = [folder for folder in (*file.absolute().parents, home.absolute()) if folder.name == patient]
        homes.setdefault(patient, set()).update(folder.resolve() for folder in named[:1])
    for patient, folders in homes.items():
        if len(folders) > 1 and patient != _UNNAMED:
            raise InputError(f"Two patients are both named {patient}: {listing(sorted(folders))}. Run them apart.")


def _name(file: Path, patient: str) -> str:
    return _safe(file.stem if patient == _UNNAMED or file.stem.startswith(patient) else f"{patient}_{file.stem}")


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name).strip(".") or "_"


def _in_order(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))]
