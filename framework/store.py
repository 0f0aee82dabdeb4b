"""A result on disk, written chunk by chunk so that a run can stop at any moment and resume.

Unfinished arrays live in a hidden folder beside a journal of their finished chunks, and are
renamed into the Zarr group only when whole. So whatever a Zarr reader can see is finished.
"""

import json
import os
import shutil
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import xarray as xr
import zarr

from .errors import DataWarning, InputError, listing
from .job import Chunk, Job, Ledger, Task
from .limits import check_result
from .provenance import differences, job_identity, task_identity
from .result import (
    FORMAT_VERSION,
    VARIANCE,
    dataset_attrs,
    full_shape,
    index_coords,
    learned_coords,
    variable_attrs,
    with_costs,
)

_HIDDEN = ".interdep"
_MANIFEST = f"{_HIDDEN}/manifest.json"
_GROUP_FILES = (".zgroup", ".zmetadata", ".zattrs")


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored result. Values stay on disk until they are used.

    Parameters
    ----------
    path : path-like
        A ``result.zarr``, or the folder that ``interdep run`` wrote it to.
    """
    root = Path(path)
    if (root / "result.zarr").is_dir():
        root /= "result.zarr"
    if not root.is_dir():
        raise InputError(f"There is no stored result at {path}.")
    entries = _read_manifest(root).get("measures", {})
    unfinished = [label for label, entry in entries.items() if not entry["finished"]]
    if (root / _HIDDEN).is_dir() and len(unfinished) == len(entries):
        raise InputError(f"{root} is unfinished. Run the same command again to resume it.")
    try:
        result = xr.open_dataset(root, engine="zarr", cache=False, consolidated=(root / ".zmetadata").exists())
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{root} is not a readable result of interdep: {error}") from error
    version = result.attrs.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{root} is a Zarr store, but not a result of interdep: it has no format version.")
    if version > FORMAT_VERSION:
        raise InputError(f"{root} has format {version}, and this interdep reads up to {FORMAT_VERSION}. Upgrade it.")
    if unfinished:
        message = f"{root} lacks {listing(unfinished)}, whose run is unfinished. Run it again to resume."
        warnings.warn(message, DataWarning, stacklevel=2)
    finished = {label: entry for label, entry in entries.items() if entry["finished"]}
    _check_chunks(root, result, [name for entry in finished.values() for name in entry["variables"]])
    if finished:  # Zarr lists arrays in no fixed order
        order = [name for entry in finished.values() for name in entry["variables"] if name in result.data_vars]
        result = result[[*order, *result.coords]]
    return with_costs(result, {label: entry["seconds"] for label, entry in finished.items()})


def _check_chunks(root: Path, result: xr.Dataset, names: list[str]) -> None:
    """Zarr reads a lost chunk as NaN, so a partial copy would otherwise pass for a result."""
    for name in names:
        if name not in result.variables or not (root / name).is_dir():
            raise InputError(f"{root} is damaged: {name} is missing. Copy it again, or recompute with --overwrite.")
        expected = -(-result.sizes["time"] // result[name].encoding["chunks"][0])
        found = sum(entry.replace(".", "").isdigit() for entry in os.listdir(root / name))
        if found < expected:
            raise InputError(
                f"{root} is damaged: {name} has {found} of its {expected} chunks. "
                "Copy it again, or recompute with --overwrite."
            )


@contextmanager
def open_store(path: str | os.PathLike[str], job: Job, overwrite: bool) -> Iterator["Store"]:
    """Take the store at `path` for this job alone, keeping whatever it has already finished."""
    root = Path(path)
    if root.exists() and not (root / _HIDDEN).is_dir() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(f"{root} exists, and interdep did not write it. Choose another place, or remove it yourself.")
    try:
        (root / _HIDDEN).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(root / _HIDDEN / "lock")
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another run is writing {root}. Wait for it, or choose another place.") from None
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {root}: {error.strerror}. Choose another place.") from error
    try:
        yield Store(root, job, overwrite)
    finally:
        lock.release()


class Store:
    """Collects chunks on disk."""

    def __init__(self, root: Path, job: Job, overwrite: bool) -> None:
        self._root, self._job, self._staging = root, job, root / _HIDDEN / "staging"
        self._manifest = _read_manifest(root)
        self._adopt(overwrite)
        self._tasks = [task for task in job.tasks if not self._manifest["measures"][task.label]["finished"]]
        self._done: dict[str, set[int]] = {task.label: set() for task in self._tasks}
        self._ledgers = {task.label: Ledger(task.learning_seconds) for task in self._tasks}
        self._arrays: dict[str, Any] = {}
        missing = 0.0
        for task in self._tasks:
            self._read_journal(task.label)
            share = 1 - len(self._done[task.label]) / job.schedule.n_chunks
            missing += 8 * share * len(task.variables) * np.prod(full_shape(job, task), dtype=float)
            for name in task.variables:
                self._stage(name, task)
        check_result(int(missing), root)

    def has(self, label: str, index: int) -> bool:
        """Tell whether an earlier run finished this chunk of a task."""
        return label not in self._done or index in self._done[label]

    def write(self, chunk: Chunk) -> None:
        """Write a chunk, and only then enter it in the journal."""
        for name, values in chunk.arrays.items():
            self._arrays[name][self._job.schedule.chunk(chunk.index)] = values
        for label, ledger in chunk.ledgers.items():
            entry = {"chunk": chunk.index, "seconds": ledger.seconds, "causes": list(ledger.causes.items())}
            with self._journal(label).open("a", encoding="ascii") as journal:
                journal.write("\n" + json.dumps(entry))  # the newline first, to end a line that was cut short
            self._ledgers[label].add(ledger)

    def finish(self) -> xr.Dataset:
        """Move the finished arrays into the group. Each step can be repeated, should this be cut short."""
        job, entries = self._job, self._manifest["measures"]
        coords = index_coords(job)
        for task in self._tasks:
            coords |= learned_coords(task)
            for name, attrs in variable_attrs(job, task, self._ledgers[task.label]).items():
                if name in self._arrays:
                    self._arrays[name].attrs.update(attrs)
                    (self._staging / name).rename(self._root / name)
            entries[task.label] |= {"finished": True, "seconds": self._ledgers[task.label].seconds}
        for name, variable in coords.items():
            if not (self._root / name).exists():
                array = self._create(name, variable.dims, variable.shape, variable.shape, variable.dtype)
                array[...] = variable.values
                array.attrs.update(variable.attrs)
                (self._staging / name).rename(self._root / name)

        extra = [name for entry in entries.values() if entry["finished"] for name in entry["coordinates"]]
        _write_json(self._root, ".zattrs", dataset_attrs(job) | {"coordinates": " ".join([VARIANCE, *extra])})
        self._write_group()
        _write_json(self._root, _MANIFEST, self._manifest)
        for task in self._tasks:
            self._journal(task.label).unlink(missing_ok=True)
        return load(self._root)

    def _write_group(self) -> None:
        """Write the consolidated metadata. By hand, since Zarr would first make the group visible without it."""
        group = {"zarr_format": 2}
        files = [path for name in self._manifest["owned"] for path in sorted((self._root / name).glob(".za*"))]
        metadata = {
            path.relative_to(self._root).as_posix(): json.loads(path.read_bytes())
            for path in [self._root / ".zattrs", *files]
            if path.name in (".zarray", ".zattrs")
        }
        _write_json(
            self._root, ".zmetadata", {"metadata": {".zgroup": group} | metadata, "zarr_consolidated_format": 1}
        )
        _write_json(self._root, ".zgroup", group)

    def _adopt(self, overwrite: bool) -> None:
        """Refuse or clear a store of another job, then enter this job's tasks in the manifest."""
        identity, tasks = job_identity(self._job), {task.label: task for task in self._job.tasks}
        entries, problems = self._manifest.get("measures", {}), []
        if entries:
            problems = differences(self._manifest["identity"], identity) or [
                f"{label}: {text}"
                for label in tasks.keys() & entries.keys()
                for text in differences(entries[label]["identity"], task_identity(tasks[label]))
            ]
            taken = {n.lower() for k, e in entries.items() if k not in tasks for n in e["variables"] + e["coordinates"]}
            wanted = [name for task in tasks.values() for name in (*task.variables, *learned_coords(task))]
            problems += [f"the name {name} is taken" for name in wanted if name.lower() in taken]
        if problems and not overwrite:
            raise InputError(
                f"{self._root} was made from other data or settings: {listing(sorted(problems))}. "
                "Choose another place, or replace it with overwrite=True (--overwrite)."
            )
        resuming = not problems and entries.keys() == tasks.keys() and not any(e["finished"] for e in entries.values())
        if not entries or (overwrite and not resuming):
            self._clear()

        entries, owned = self._manifest["measures"], set(self._manifest["owned"]) | index_coords(self._job).keys()
        for label, task in tasks.items():
            names = {"variables": task.variables, "coordinates": list(learned_coords(task))}
            entries.setdefault(label, {"identity": task_identity(task), "finished": False} | names)
            owned.update(*names.values())
        if foreign := [name for name in owned - set(self._manifest["owned"]) if (self._root / name).exists()]:
            raise InputError(f"{self._root} holds {listing(foreign)}, which interdep did not write. Move it away.")
        self._manifest |= {"identity": identity, "owned": sorted(owned)}
        _write_json(self._root, _MANIFEST, self._manifest)

    def _clear(self) -> None:
        """Remove what we wrote. The manifest is emptied first, so that half a removal passes for nothing."""
        owned = self._manifest.get("owned", [])
        _write_json(self._root, _MANIFEST, {"measures": {}, "owned": owned})
        for name in _GROUP_FILES:
            (self._root / name).unlink(missing_ok=True)
        for folder in [*(path for path in self._root.iterdir() if path.name in owned), self._staging]:
            if folder.exists():
                shutil.rmtree(folder)
        self._manifest = {"measures": {}, "owned": []}

    def _stage(self, name: str, task: Task) -> None:
        shape = full_shape(self._job, task)
        if not self._done[task.label]:
            self._arrays[name] = self._create(name, task.dims, shape, (self._job.schedule.chunk_size, *shape[1:]), "f8")
        elif not (self._root / name).exists():
            with zarr.config.set({"array.write_empty_chunks": True}):
                self._arrays[name] = zarr.open_array(self._staging / name, mode="r+", zarr_format=2)

    def _create(self, name: str, dims: Any, shape: tuple[int, ...], chunks: tuple[int, ...], dtype: Any) -> Any:
        return zarr.create_array(
            self._staging / name,
            shape=shape,
            chunks=tuple(max(1, size) for size in chunks),
            dtype=dtype,
            fill_value=np.nan if np.dtype(dtype).kind == "f" else None,
            zarr_format=2,
            attributes={"_ARRAY_DIMENSIONS": list(dims)},
            config={"write_empty_chunks": True},
            overwrite=True,
        )

    def _journal(self, label: str) -> Path:
        return self._staging / f"{label}.journal"

    def _read_journal(self, label: str) -> None:
        if not self._journal(label).exists():
            return
        for line in self._journal(label).read_bytes().splitlines():
            try:
                entry = json.loads(line)
            except ValueError:  # cut short, so its chunk is computed again
                continue
            self._done[label].add(entry["chunk"])
            self._ledgers[label].add(Ledger(entry["seconds"], Counter({tuple(k): n for k, n in entry["causes"]})))


def _read_manifest(root: Path) -> dict[str, Any]:
    try:
        return json.loads((root / _MANIFEST).read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise InputError(f"{root} is damaged: its manifest cannot be read. Remove the folder and run again.") from error


def _write_json(root: Path, name: str, content: Any) -> None:
    """Replace a file in one step."""
    partial = root / _HIDDEN / "partial.json"
    partial.write_text(json.dumps(content, indent=1), encoding="ascii")
    partial.replace(root / name)
