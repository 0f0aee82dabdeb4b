"""Compiles kernels with Numba: once, and free of the GIL."""

import functools
import hashlib
import importlib.util
import os
import re
import stat
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG_LOCK = threading.Lock()
_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(rb"^from (\.[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keeping IEEE arithmetic as written."""
    return _cached(function)


def reordering_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that they vectorise. NaN and infinity keep their meaning."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz"})


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that neither makes nor returns an array.

    It counts no references, so it compiles several times faster.
    """
    return _cached(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into its callers. It makes no array, and only kernels call it."""
    # Unlike njit, this compiles no further copy for each constant argument.
    return register_jitable(**_ALWAYS, _nrt=False, forceinline=True)(function)


def _cached(function: Function, **options: Any) -> Function:
    options |= _ALWAYS
    # Numba watches only the function's own file, but names the cache after the function.
    function.__qualname__ += f".{_fingerprint(function.__module__)}"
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
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(Function, numba.njit(**options)(function))
        finally:
            config.CACHE_DIR = before


@functools.cache
def _fingerprint(module: str) -> str:
    """Hash the source of a module, and of all that it reaches through relative imports."""
    digest, reached = hashlib.sha256(), [module]
    for name in reached:
        found = sys.modules.get(name)
        file = Path(getattr(found, "__file__", None) or "")
        source = file.read_bytes() if file.is_file() else b""
        digest.update(source)
        for relative, names in _RELATIVE_IMPORT.findall(source):
            parent = importlib.util.resolve_name(relative.decode(), getattr(found, "__package__", None))
            children = (f"{parent}.{word.decode()}" for word in re.findall(rb"\w+", names))
            reached += [each for each in (parent, *children) if each in sys.modules and each not in reached]
    return digest.hexdigest()[:10]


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
    private = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077
    return folder if private else None
