"""A result on disk, written chunk by chunk so that a run can stop at any moment and resume.

Unfinished arrays live in a hidden folder beside a journal of their finished chunks, and are
renamed into the Zarr group only when whole. So whatever a Zarr reader can see is finished.
"""

import errno
import json
import math
import os
import shutil
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import xarray as xr
import zarr

from ..errors import DataWarning, InputError, listing
from ..jobs.job import Chunk, Job, Ledger
from ..jobs.task import Task
from ..limits import check_result, store_path
from .provenance import differences, job_identity, task_identity
from .result import (
    DIMENSIONS,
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
_COMPRESSOR: dict[str, Any] = {"id": "zstd", "level": 1}


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored result. Values stay on disk until they are used.

    Parameters
    ----------
    path : path-like
        A ``result.zarr``, or the folder that ``interdep run`` wrote it to.
    """
    root = store_path(path)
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
    _check_version(root, result.attrs.get("format_version"))
    if unfinished:
        message = f"{root} lacks {listing(unfinished)}, whose run is unfinished. Run it again to resume."
        warnings.warn(message, DataWarning, stacklevel=2)
    finished = {label: entry for label, entry in entries.items() if entry["finished"]}
    if finished:
        order = [name for entry in finished.values() for name in entry["variables"]]
        _check_chunks(root, result, [*order, *map(str, result.coords)])
        # Zarr lists arrays in no fixed order.
        result = result[[*(name for name in order if name in result.data_vars), *result.coords]]
        result = result.drop_vars([name for label in unfinished for name in _names(entries[label])], errors="ignore")
    for variable in result.variables.values():  # Zarr 2's codec would make result.to_zarr fail in format 3
        variable.encoding.pop("compressors", None)
    return with_costs(result, {label: entry["seconds"] for label, entry in finished.items()})


def _check_version(root: Path, version: Any) -> None:
    if not isinstance(version, int):
        raise InputError(f"{root} is a Zarr store, but not a result of interdep: it has no format version.")
    if version > FORMAT_VERSION:
        raise InputError(f"{root} has format {version}, and this interdep reads up to {FORMAT_VERSION}. Upgrade it.")


def _check_chunks(root: Path, result: xr.Dataset, names: list[str]) -> None:
    """Zarr reads a lost chunk as NaN, so a partial copy would otherwise pass for a result."""
    for name in names:
        if name not in result.variables or not (root / name).is_dir():
            raise InputError(f"{root} is damaged: {name} is missing. Copy it again, or recompute with --overwrite.")
        variable = result.variables[name]
        expected = math.prod(-(-size // n) for size, n in zip(variable.shape, variable.encoding["chunks"], strict=True))
        found = sum(
            file.name.replace(".", "").isdigit() and file.stat().st_size > 0 for file in (root / name).iterdir()
        )
        if found < expected:
            raise InputError(
                f"{root} is damaged: {name} has {found} of its {expected} chunks. "
                "Copy it again, or recompute with --overwrite."
            )


@contextmanager
def open_store(path: str | os.PathLike[str], job: Job, overwrite: bool) -> Iterator["Store"]:
    """Take the store at `path` for this job alone, keeping whatever it has already finished."""
    root = store_path(path)
    if root.exists() and not (root / _HIDDEN).is_dir() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(f"{root} exists, and interdep did not write it. Choose another place, or remove it yourself.")
    try:
        (root / _HIDDEN).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(root / _HIDDEN / "lock")
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another run is writing {root}. Wait for it, or choose another place.") from None
    except OSError as error:
        raise InputError(f"Cannot write {root}: {error.strerror}. Choose another place.") from error
    try:
        yield Store(root, job, overwrite)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"The disk that holds {root} is full. Make room and run the same command again: finished chunks are kept."
        ) from error
    finally:
        lock.release()


class Store:
    """Collects chunks on disk."""

    def __init__(self, root: Path, job: Job, overwrite: bool) -> None:
        self._root, self._job, self._staging = root, job, root / _HIDDEN / "staging"
        self._manifest: dict[str, Any] = {"format_version": FORMAT_VERSION, "measures": {}, "owned": []}
        self._manifest |= _read_manifest(root)
        self._adopt(overwrite)
        self._tasks = [task for task in job.tasks if not self._manifest["measures"][task.label]["finished"]]
        self._done: dict[str, set[int]] = {task.label: set() for task in self._tasks}
        self._ledgers = {task.label: Ledger(task.learning_seconds) for task in self._tasks}
        self._arrays: dict[str, Any] = {}
        missing = 0.0
        for task in self._tasks:
            for index, entry in self._journal_entries(task.label).items():
                if self._lost(task, index):
                    continue
                causes = Counter({tuple(key): count for key, count in entry["causes"]})
                self._done[task.label].add(index)
                self._ledgers[task.label].add(Ledger(entry["seconds"], causes))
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
                    for scrap in (self._staging / name).glob("*.partial"):  # of a write that was cut short
                        scrap.unlink()
                    (self._staging / name).rename(self._root / name)
            entries[task.label] |= {"finished": True, "seconds": self._ledgers[task.label].seconds}
        for name, variable in coords.items():
            if not (self._root / name).exists():
                array = self._create(name, variable.dims, variable.shape, variable.shape, variable.dtype)
                array[...] = variable.values
                array.attrs.update(variable.attrs)
                (self._staging / name).rename(self._root / name)

        finished = [entry for entry in entries.values() if entry["finished"]]
        extra = [name for entry in finished for name in entry["coordinates"]]
        _write_json(self._root, ".zattrs", dataset_attrs(job) | {"coordinates": " ".join([VARIANCE, *extra])})
        self._write_group([*DIMENSIONS, *(name for entry in finished for name in _names(entry))])
        _write_json(self._root, _MANIFEST, self._manifest)
        for task in self._tasks:
            self._journal(task.label).unlink(missing_ok=True)
        return load(self._root)

    def _write_group(self, names: list[str]) -> None:
        """Write the consolidated metadata. By hand, since Zarr would first make the group visible without it."""
        group = {"zarr_format": 2}
        files = [path for name in names for path in sorted((self._root / name).glob(".za*"))]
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
        """Refuse or clear what another job left, then enter this job's tasks in the manifest."""
        identity, wanted = job_identity(self._job), {task.label: _entry(task) for task in self._job.tasks}
        # A measure that never got as far as one chunk has nothing to protect.
        held = {k: e for k, e in self._manifest["measures"].items() if e["finished"] or self._journal_entries(k)}
        other_job = differences(self._manifest["identity"], identity) if held else []
        changed = {k: differences(held[k]["identity"], wanted[k]["identity"]) for k in wanted if k in held}
        names = {*DIMENSIONS, *(name for entry in wanted.values() for name in _names(entry))}
        if overwrite:
            held = {k: held[k] for k in changed if not (other_job or changed[k] or held[k]["finished"])}
        else:
            taken = {name.lower() for label, entry in held.items() if label not in wanted for name in _names(entry)}
            clashes = [f"the name {name} is taken" for name in sorted(names) if name.lower() in taken]
            if problems := other_job or [f"{k}: {text}" for k in changed for text in changed[k]] + clashes:
                remedy = "Choose another place" + ("" if other_job else " or another label for the measure")
                raise InputError(
                    f"{self._root} was made from other data or settings: {'; '.join(problems)}. "
                    f"{remedy}, or replace the store with overwrite=True (--overwrite)."
                )
        if foreign := sorted(name for name in names - set(self._manifest["owned"]) if (self._root / name).exists()):
            raise InputError(f"{self._root} holds {listing(foreign)}, which interdep did not write. Move it away.")

        self._keep_only(held)
        entries = held | {label: entry for label, entry in wanted.items() if label not in held}
        if not any(entry["finished"] for entry in held.values()):  # in the order asked for, as in a fresh run
            entries = {label: entries[label] for label in (*wanted, *held)}
        owned = {*DIMENSIONS, *(name for entry in entries.values() for name in _names(entry))}
        self._manifest |= {"identity": identity, "measures": entries, "owned": sorted(owned)}
        _write_json(self._root, _MANIFEST, self._manifest)

    def _keep_only(self, entries: dict[str, Any]) -> None:
        """Remove all else that we wrote. The manifest forgets it first, so half a removal passes for nothing."""
        if entries.keys() != self._manifest["measures"].keys():
            _write_json(self._root, _MANIFEST, self._manifest | {"measures": entries})
        kept = {name for label, entry in entries.items() for name in (*_names(entry), self._journal(label).name)}
        if any(entry["finished"] for entry in entries.values()):
            kept.update(DIMENSIONS)
        else:
            for name in _GROUP_FILES:
                (self._root / name).unlink(missing_ok=True)
        self._staging.mkdir(exist_ok=True)
        ours = [path for path in self._root.iterdir() if path.name in self._manifest["owned"]]
        for path in [*ours, *self._staging.iterdir()]:
            if path.name not in kept:
                shutil.rmtree(path) if path.is_dir() else path.unlink()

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
            compressors=_COMPRESSOR,
            chunk_key_encoding={"name": "v2", "separator": "."},
            attributes={"_ARRAY_DIMENSIONS": list(dims)},
            config={"write_empty_chunks": True},
            overwrite=True,
        )

    def _journal(self, label: str) -> Path:
        return self._staging / f"{label}.journal"

    def _lost(self, task: Task, index: int) -> bool:
        """After a power cut, the journal may name a chunk that never reached the disk."""
        files = [self._staging / name / (str(index) + ".0" * (len(task.dims) - 1)) for name in task.variables]
        return not (self._root / task.label).exists() and not all(f.exists() and f.stat().st_size for f in files)

    def _journal_entries(self, label: str) -> dict[int, dict[str, Any]]:
        entries = {}
        for line in self._journal(label).read_bytes().splitlines() if self._journal(label).exists() else ():
            with suppress(ValueError):  # cut short, so its chunk is computed again
                entry = json.loads(line)
                entries[entry["chunk"]] = entry
        return entries


def _entry(task: Task) -> dict[str, Any]:
    """Describe a task in the manifest."""
    names = {"variables": task.variables, "coordinates": list(learned_coords(task))}
    return {"finished": False, **names, "identity": task_identity(task)}


def _names(entry: dict[str, Any]) -> list[str]:
    return entry["variables"] + entry["coordinates"]


def _read_manifest(root: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((root / _MANIFEST).read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise InputError(f"{root} is damaged: its manifest cannot be read. Remove the folder and run again.") from error
    _check_version(root, manifest.get("format_version", 1))  # first, since a later format may arrange the rest anew
    return manifest


def _write_json(root: Path, name: str, content: Any) -> None:
    """Replace a file in one step."""
    partial = root / _HIDDEN / "partial.json"
    partial.write_text(json.dumps(content, indent=1), encoding="ascii")
    partial.replace(root / name)
