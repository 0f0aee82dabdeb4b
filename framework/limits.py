"""Sizes beyond which interdep refuses at once, where it would otherwise run out of memory later."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from .errors import InputError

MAX_CHANNELS = 2048
#: Channels times samples in one window.
MAX_WINDOW_VALUES = 2**27
#: Bytes of a result without a store.
MAX_RESULT_IN_MEMORY = 8 * 10**9


def check_channels(n_channels: int) -> None:
    """Refuse more channels than a matrix per window is sensible for."""
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{n_channels:,} channels exceed the limit of {MAX_CHANNELS:,}: one matrix would take "
            f"{_size(8 * n_channels**2)} per window. Choose fewer with channels= (--channels), or transpose "
            "an array that is not (channels, samples)."
        )


def check_window(n_channels: int, n_samples: int, sfreq: float) -> None:
    """Refuse a window too large to work on."""
    if n_channels * n_samples > MAX_WINDOW_VALUES:
        raise InputError(
            f"A window of {n_samples:,} samples on {n_channels} channels would take "
            f"{_size(8 * n_channels * n_samples)}; the limit is {_size(8 * MAX_WINDOW_VALUES)}. Use a window "
            f"of at most {MAX_WINDOW_VALUES // n_channels / sfreq:.0f} s, resample, or choose fewer channels."
        )


def store_path(path: object) -> Path:
    """Return the absolute path of a store, which must be on a disk, since it is locked and renamed into."""
    if not isinstance(path, str | os.PathLike) or "://" in str(path):
        raise InputError(f"A store is a folder on a mounted disk, such as 'result.zarr', not {path!r}.")
    return Path(path).expanduser().absolute()


def check_result(n_bytes: int, store: Path | None) -> None:
    """Refuse a result that will not fit in memory, or on the disk that holds `store`."""
    remedy = "a longer step, fewer measures or fewer channels"
    if store is None:
        if n_bytes > MAX_RESULT_IN_MEMORY:
            raise InputError(
                f"The result would take {_size(n_bytes)}; the limit in memory is "
                f"{_size(MAX_RESULT_IN_MEMORY)}. Pass store='result.zarr' to stream it to disk, or use {remedy}."
            )
    elif n_bytes > (free := shutil.disk_usage(next(p for p in (store, *store.parents) if p.exists())).free):
        raise InputError(
            f"The result needs up to {_size(n_bytes)} more, but the disk that holds {store} has {_size(free)} "
            f"free. Make room, or use {remedy}."
        )


def free_memory() -> int:
    """Count the bytes that this process can still take, within any limit of a container, a batch job or ulimit."""
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(cap - process.memory_info().vms)
        free += [cap - process.memory_info().rss for cap in _group_limits()]
    return max(0, min(free))


def _group_limits() -> list[int]:
    """Read the limits of this process's control group and of those above it."""
    limits, root = [], Path("/sys/fs/cgroup")
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            group, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (group, *group.parents) if controllers in ("", "memory") else ():
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits.append(int((root / controllers / folder / name).read_text()))
    return limits


def workers_that_fit(workers: int, each: int, shared: int, largest: str) -> int:
    """Return how many of the workers fit in memory, and refuse if not one does. `largest` names the chief need."""
    free = free_memory()
    if shared + each > free:
        raise InputError(
            f"The run would take about {_size(shared + each)} of memory with one worker, most of it for {largest}, "
            f"and {_size(free)} is free. Use fewer channels or measures, a store, or a machine with more memory."
        )
    return min(workers, (free - shared) // max(1, each))


def out_of_memory(error: MemoryError) -> InputError:
    """Say that memory ran out, and what to do."""
    told = InputError(
        f"Memory ran out{f' ({error})' if str(error) else ''}. Use fewer workers (--workers), channels or measures, "
        "or a machine with more memory. With a store, finished chunks are kept."
    )
    for note in getattr(error, "__notes__", ()):
        told.add_note(note)
    return told


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:,.1f} MB"
