"""Opens a stored result, so that no damaged or missing chunk passes for values."""

import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..arrays import Array
from ..errors import DataWarning, InputError, listing
from ..limits import store_path
from .layout import HIDDEN, StoredArray, check_version, checksum, names_in, read_json, read_manifest
from .result import DIMENSIONS, with_costs

#: A larger result has its chunks checked only as they are read.
_BYTES_CHECKED_AT_ONCE = 128 * 10**6

#: An array, and the checksum of each chunk where the manifest has it.
Checked = tuple[StoredArray, list[str | None]]


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored result. Values stay on disk until they are used, and a damaged chunk raises `InputError`.

    Parameters
    ----------
    path : path-like
        A ``result.zarr``, or the folder that ``interdep run`` wrote it to.
    """
    return opened(path, is_checked=False)


def opened(path: str | os.PathLike[str], is_checked: bool) -> xr.Dataset:
    """Do the work of `load`. Chunks that a run has just written or checked are checked only as they are read."""
    root = store_path(path)
    if (root / "result.zarr").is_dir():
        root /= "result.zarr"
    if not root.is_dir():
        raise InputError(f"There is no stored result at {path}.")
    entries = read_manifest(root).get("measures", {})
    finished = {label: entry for label, entry in entries.items() if entry["finished"]}
    if not finished and (entries or (root / HIDDEN).is_dir()):
        raise InputError(f"{root} is unfinished. Run the same command again to resume it.")
    if finished and not (root / ".zgroup").exists():
        raise damaged(root, [*_changed_files(root, finished), "the hidden file .zgroup"])
    arrays = _arrays(root, finished)
    small = sum(math.prod(array.shape) * array.dtype.itemsize for array, _ in arrays.values()) <= _BYTES_CHECKED_AT_ONCE
    check = StoredArray.content if small and not is_checked else StoredArray.has_size
    chunks = ((array, index, expected) for array, sums in arrays.values() for index, expected in enumerate(sums))
    if lost := [_key(array, index) for array, index, expected in chunks if not check(array, index, expected)]:
        raise damaged(root, lost)

    unfinished = [label for label in entries if label not in finished]
    try:
        result = _opened(root, arrays) if finished else _opened_by_zarr(root, arrays)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{root} is not a readable result of interdep: {error}") from error
    check_version(root, result.attrs.get("format_version"))
    if unfinished:
        message = f"{root} lacks {listing(unfinished)}, whose run is unfinished. Run it again to resume."
        warnings.warn(message, DataWarning, stacklevel=2)
    if finished:
        # Zarr lists arrays in no fixed order.
        order = [name for entry in finished.values() for name in entry["variables"]]
        result = result[[*(name for name in order if name in result.data_vars), *result.coords]]
        result = result.drop_vars([name for label in unfinished for name in names_in(entries[label])], errors="ignore")
    for variable in result.variables.values():  # Zarr 2's codec would make result.to_zarr fail in format 3
        variable.encoding.pop("compressors", None)
    result.encoding["source"] = str(root)
    return with_costs(result, {label: entry["seconds"] for label, entry in finished.items()})


def damaged(root: Path, parts: list[str]) -> InputError:
    """Name the parts of a store that are lost."""
    return InputError(
        f"{root} is damaged: {listing(parts)} {'is' if len(parts) == 1 else 'are'} missing or changed. Copy the store "
        "again with its hidden files, or repeat the run that made it, which computes only what is lost."
    )


def _key(array: StoredArray, index: int) -> str:
    return f"{array.folder.name}/{array.path(index).name}"


def _changed_files(root: Path, finished: dict[str, Any]) -> Iterator[str]:
    """Check the chunks of a copy that has lost the descriptions of its arrays."""
    for entry in finished.values():
        for name, sums in entry.get("checksums", {}).items():
            files = {file.name.partition(".")[0]: file for file in (root / name).glob("[0-9]*")}
            ending = next(("".join(file.suffixes) for file in files.values()), "")
            for index, expected in enumerate(sums):
                if str(index) not in files or checksum(files[str(index)].read_bytes()) != expected:
                    yield f"{name}/{index}{ending}"


def _arrays(root: Path, finished: dict[str, Any]) -> dict[str, Checked]:
    """Find the arrays that interdep wrote. A copy that another program saved has none."""
    if (root / ".zmetadata").exists():
        if not isinstance(metadata := (read_json(root / ".zmetadata") or {}).get("metadata"), dict):
            raise damaged(root, [".zmetadata"])
    else:
        metadata = {f"{path.parent.name}/.zarray": read_json(path) for path in root.glob("*/.zarray")}
    listed = [*DIMENSIONS, *(name for entry in finished.values() for name in names_in(entry))] if finished else []
    sums = {name: each for entry in finished.values() for name, each in entry.get("checksums", {}).items()}
    found = {}
    for name in listed or [key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")]:
        if array := StoredArray.described(root / name, metadata.get(f"{name}/.zarray")):
            found[name] = array, sums.get(name) or [None] * array.n_chunks
    if lost := [name for name in listed if name not in found or len(found[name][1]) != found[name][0].n_chunks]:
        raise damaged(root, lost)
    return found


def _opened(root: Path, arrays: dict[str, Checked]) -> xr.Dataset:
    """Open the arrays that the manifest lists. Zarr's own reader takes many times as long for each small chunk."""
    metadata = (read_json(root / ".zmetadata") or {}).get("metadata", {})

    def attrs_of(key: str) -> dict[str, Any]:
        if (found := metadata.get(key) or read_json(root / key)) is None:
            raise damaged(root, [key])
        return dict(found)

    variables = {}
    for name, (array, sums) in arrays.items():
        attrs, values = attrs_of(f"{name}/.zattrs"), indexing.LazilyIndexedArray(_Chunks(root, array, sums))
        dims = attrs.pop("_ARRAY_DIMENSIONS")
        encoding = {"chunks": array.chunks, "preferred_chunks": dict(zip(dims, array.chunks, strict=True))}
        writable = indexing.CopyOnWriteArray(values)  # type: ignore[arg-type]
        variables[name] = xr.Variable(dims, writable, attrs, encoding)
    attrs = attrs_of(".zattrs")
    coords = {
        name: variables.pop(name) for name in (*DIMENSIONS, *attrs.pop("coordinates").split()) if name in variables
    }
    return xr.Dataset(variables, coords, attrs)


class _Chunks(BackendArray):
    """Reads only the chunks that are asked for, and checks each. Zarr alone would read a missing one as NaN."""

    def __init__(self, root: Path, array: StoredArray, sums: list[str | None]) -> None:
        self.shape, self.dtype = array.shape, array.dtype
        self._root, self._array, self._sums = root, array, sums

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if not all(self.shape):
            return np.empty(self.shape, self.dtype)[key]
        if not key:
            return self._chunk(0).copy()
        wanted, parts = np.arange(self.shape[0])[key[0]], []
        chunks, rows = np.divmod(np.atleast_1d(wanted), self._array.chunks[0])
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(chunks)) + 1):
            part = self._chunk(int(chunks[run[0]]) if len(run) else 0)
            # One axis at a time, since NumPy would move the axes of a number and a list that lie apart.
            for axis in range(len(key) - 1, 0, -1):
                part = part[(slice(None),) * axis + (key[axis],)]
            parts.append(part[rows[run]])
        found = np.concatenate(parts) if parts[1:] else parts[0]
        return found if np.ndim(wanted) else found[0]

    def _chunk(self, index: int) -> Array:
        content = self._array.content(index, self._sums[index])
        if content is None or (values := self._array.unpacked(content)) is None:
            error = damaged(self._root, [_key(self._array, index)])
            error.add_note("If a run has replaced the store since it was opened, load it again.")
            raise error
        return values


def _opened_by_zarr(root: Path, arrays: dict[str, Checked]) -> xr.Dataset:
    """Open a copy without a manifest, such as one that xarray saved. Chunks as we write them are still checked."""
    result = xr.open_dataset(root, engine="zarr", cache=False, consolidated=(root / ".zmetadata").exists())
    for name in (name for name in arrays if name in result.variables and name not in result.indexes):
        own = result.variables[name]
        result[name] = xr.Variable(
            own.dims, indexing.LazilyIndexedArray(_Chunks(root, *arrays[name])), own.attrs, own.encoding
        )
    return result
