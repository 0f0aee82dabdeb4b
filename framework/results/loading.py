"""Opens a stored result with xarray and Zarr, and refuses damaged or missing chunks."""

import math
import os
import warnings
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.storage import LocalStore, WrapperStore

from ..errors import DataWarning, InputError, listing
from ..limits import store_path
from .layout import HIDDEN, MANIFESTS, StoredArray, check_version, checksum, names_in, read_json, read_manifest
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
    store: Any = _CheckedStore(root, arrays)
    try:
        result = xr.open_dataset(store, engine="zarr", cache=False, consolidated=(root / ".zmetadata").exists())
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
        coords = [name for name in arrays if name in result.coords]
        result = result[[*(name for name in order if name in result.data_vars), *coords]]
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


class _CheckedStore(WrapperStore[LocalStore]):
    """Checks each chunk as Zarr reads it. Zarr alone reads a missing chunk as NaN, and accepts a misplaced one."""

    def __init__(self, root: Path, arrays: dict[str, Checked]) -> None:
        super().__init__(LocalStore(root, read_only=True))
        self._root, self._arrays = root, arrays

    async def get(self, key: str, prototype: BufferPrototype, byte_range: Any = None) -> Buffer | None:
        name, _, file = key.partition("/")
        if name not in self._arrays or not file[:1].isdigit():
            return await super().get(key, prototype, byte_range)
        (array, sums), index = self._arrays[name], int(file.partition(".")[0])
        if (content := array.content(index, sums[index])) is None:
            error = damaged(self._root, [key])
            error.add_note("If a run has replaced the store since it was opened, load it again.")
            raise error
        return prototype.buffer.from_bytes(content)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        async for name in super().list_dir(prefix):
            if name not in (HIDDEN, *MANIFESTS):  # Zarr would warn that they are no arrays
                yield name
