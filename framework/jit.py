"""Compiles kernels with Numba: once, and free of the GIL."""

import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG_LOCK = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keeping IEEE arithmetic as written."""
    return _compile(function, fastmath=False)


def reordering_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that they vectorise. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        # Numba tries NUMBA_CACHE_DIR, then the source's folder, then the user's cache folder.
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        pass
    folder = _private_folder()
    with _CONFIG_LOCK:
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
        try:
            return cast(Function, numba.njit(cache=folder is not None, **options)(function))
        finally:
            config.CACHE_DIR = before


def _private_folder() -> Path | None:
    """Find a temporary folder that only this user can write, since cached code is later executed."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"interdep-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
