"""Keeps a second run out of a folder."""

from pathlib import Path

import filelock

from ..errors import InputError


def take_lock(file: Path, place: Path) -> filelock.BaseFileLock:
    """Lock `file` on behalf of the folder `place`, or refuse at once. The lock ends with the process at the latest."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(file)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another run is writing {place}. Wait for it, or choose another place.") from None
    except OSError as error:
        raise InputError(f"Cannot write {place}: {error.strerror}. Choose another place.") from error
    return lock
