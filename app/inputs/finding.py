"""The list of a run's inputs. Each file and folder is a patient's recording, a sidecar, or left out with a reason."""

import glob
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...framework.errors import InputError, listing
from ...framework.readers.folders import kind_of
from ...framework.readers.formats.dispatch import is_recording_folder
from ..folder.names import PATIENTS, RECORDINGS, STORE
from ..folder.ownership import written_by_us
from ..folder.tables import all_tables
from ..wording import counted
from .patients import UNNAMED, Claim, claim_of, doubts_on_pooling, names_of, numbered_apart

_NOT_RAW = {"derivatives", "sourcedata", "code", "stimuli", "phenotype"}
_NOT_RAW |= {"anat", "func", "dwi", "fmap", "perf", "pet", "beh", "emg", "motion", "nirs"}


@dataclass(frozen=True)
class Input:
    """A recording, its patient, and the `name` of its folder among a run's results.

    `data` is an MNE object that is read in place of the file. `path` then only names it.
    """

    path: Path
    patient: str
    name: str
    data: Any = field(default=None, compare=False, repr=False)

    @property
    def size(self) -> int:
        """The bytes of its files, as far as they can be found."""
        try:
            own = (
                self.path.rglob("*")
                if self.path.is_dir()
                else self.path.parent.glob(f"{glob.escape(self.path.stem)}.*")
            )
            return sum(file.stat().st_size for file in own)
        except OSError:
            return 0


class Other(NamedTuple):
    """A path that is no recording: a "sidecar", or "left out". It is `notable` if a recording may be lost with it."""

    path: Path
    kind: str
    reason: str
    notable: bool = False


@dataclass
class Inventory:
    """All that was given. The recordings are in order, patient by patient."""

    recordings: list[Input] = field(default_factory=list)
    others: list[Other] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def summary(self) -> str:
        """Say how the recordings were divided among patients."""
        counts = Counter(each.patient for each in self.recordings)
        recordings = counted(len(self.recordings), "recording")
        if len(counts) > 1:
            return f"{recordings} of {len(counts)} patients: {listing(f'{name} ({n})' for name, n in counts.items())}."
        named = "" if UNNAMED in counts else f", {self.recordings[0].patient}"
        return f"{recordings}, taken as one patient{named}. For several patients, give each a subfolder."

    def warnings(self) -> list[str]:
        """Name what may hold a recording and was left out, and each doubt about whose a recording is."""
        lost: dict[str, list[Path]] = {}
        for each in (each for each in self.others if each.notable):
            lost.setdefault(each.reason, []).append(each.path)
        return [*(f"Left out: {listing(paths)}. {reason}" for reason, paths in lost.items()), *self.doubts]


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Expand patterns such as *.edf, as Windows's shells do not."""
    matching = ([] if path.exists() else sorted(map(Path, glob.glob(str(path)))) for path in paths)
    return [each for path, found in zip(paths, matching, strict=True) for each in found or [path]]


def is_one_file(paths: Sequence[Path]) -> bool:
    """Tell whether the inputs are a single recording, not a folder or a list."""
    return len(paths) == 1 and _is_recording(paths[0])


def take_stock(paths: Sequence[Path], tables: Collection[Path] = ()) -> Inventory:
    """List all that lies in these paths. `tables` are those that flags name."""
    inventory, claims, seen = Inventory(), dict[Path, Claim](), dict[Path, Path]()
    named = {table.resolve() for table in tables}
    for given in paths:
        if not given.exists() and len(paths) == 1:
            raise InputError(f"There is no file or folder {given}.")
        for each in [Other(given, "recording", "")] if _is_recording(given) else _walk(given, given, {}):
            place = each.path.resolve()
            if place in named and given != each.path:
                inventory.others.append(Other(each.path, "sidecar", "A flag names it."))
            elif each.kind != "recording":
                inventory.others.append(each)
            elif place in seen:
                inventory.others.append(Other(each.path, "left out", f"It is the same file as {seen[place]}."))
            else:
                seen[place], claims[each.path] = each.path, claim_of(each.path, given)
    if not claims:
        told = " ".join(text for text in inventory.warnings() if "holds no recording" not in text)
        raise InputError(f"{listing(paths)} holds no recording that interdep knows, even in subfolders. {told}".strip())
    patients, inventory.doubts = names_of(list(claims.values()))
    inventory.doubts += doubts_on_pooling(claims)
    inventory.recordings = _named({path: patients[claim] for path, claim in claims.items()})
    return inventory


def of_objects(objects: Sequence[Any], alone: bool) -> Inventory:
    """List MNE's Raw and Epochs as if they were loose files. One that was read from a file has that file's name."""
    files = [next(iter(getattr(each, "filenames", None) or [getattr(each, "filename", None)])) for each in objects]
    paths = [Path(file or f"recording-{number}") for number, file in enumerate(files, 1)]
    if len(set(paths)) < len(paths):  # several were cut from one file
        paths = [path.with_stem(f"{path.stem}-{number}") for number, path in enumerate(paths, 1)]
    data = dict(zip(paths, objects, strict=True))
    if alone:
        return Inventory([Input(paths[0], "", "", objects[0])])
    claims = {path: claim_of(path, path) for path in paths}
    patients, doubts = names_of(list(claims.values()))
    named = _named({path: patients[claim] for path, claim in claims.items()})
    return Inventory([replace(each, data=data[each.path]) for each in named], [], [*doubts, *doubts_on_pooling(claims)])


def _is_recording(path: Path) -> bool:
    return not path.is_dir() or is_recording_folder(path)


def _walk(folder: Path, root: Path, visited: dict[Path, Path]) -> Iterator[Other]:
    """Yield everything below a folder, except what a run wrote there."""
    if (first := visited.setdefault(folder.resolve(), folder)) != folder:
        yield Other(folder, "left out", f"It is the same folder as {first}.")
        return
    try:
        entries, ours = sorted(folder.iterdir()), {name.split("/")[0] for name in written_by_us(folder, all_tables())}
    except OSError:
        yield Other(folder, "left out", "The folder cannot be read.", notable=True)
        return
    found: list[Other] = []
    ours |= {STORE, RECORDINGS, PATIENTS} if ours else set()
    for path in (each for each in entries if each.name not in ours and not each.name.startswith(".interdep")):
        try:
            kind, reason = kind_of(path)
        except OSError:
            kind, reason = "unreadable", "It cannot be read."
        if kind != "left out" or not path.is_dir() or path.name.startswith("."):
            found.append(Other(path, kind.replace("unreadable", "left out"), reason, kind == "unreadable"))
        elif path.name in _NOT_RAW or path.suffix == ".zarr":
            found.append(Other(path, "left out", "By its name, it holds no raw recordings of the brain."))
        else:
            found += _walk(path, root, visited)
    is_output = ours or any(each.name.startswith(".interdep") for each in entries)
    if root in (folder, folder.parent) and not is_output and all(each.kind != "recording" for each in found):
        yield Other(folder, "left out", "It holds no recording.", notable=True)
    yield from found


def _named(patients: dict[Path, str]) -> list[Input]:
    """Name each recording by its file, and if two are alike, by their folders and extensions too."""
    names = {
        file: _safe(file.stem if patient == UNNAMED or file.stem.startswith(patient) else f"{patient}_{file.stem}")
        for file, patient in patients.items()
    }
    taken = Counter(name.lower() for name in names.values())
    for file in [file for file, name in names.items() if taken[name.lower()] > 1]:
        names[file] = _safe(f"{file.parent.name}_{names[file]}{file.suffix}")
    names = numbered_apart(names)
    inputs = [Input(file, patient, names[file]) for file, patient in patients.items()]
    return sorted(inputs, key=lambda each: (_in_order(each.patient), _in_order(each.name)))


def _in_order(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))]


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name).strip(".") or "_"
