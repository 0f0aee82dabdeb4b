"""Compiles kernels with Numba: once, and free of the GIL."""

import functools
import hashlib
import importlib.util
import os
import pickle
import re
import stat
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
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
    # Numba watches only the function's own file, but names the cache after the function.
    function.__qualname__ += f".{_fingerprint(function.__module__)}"
    dispatcher: Any = numba.njit(**options, **_ALWAYS)(function)
    config: Any = numba.config
    with _CONFIG_LOCK, suppress(RuntimeError):  # no folder can be written, so each process compiles
        try:
            # Numba tries NUMBA_CACHE_DIR, then the source's folder, then the user's cache folder.
            dispatcher._cache = _Cache(function)
        except RuntimeError:
            before, config.CACHE_DIR = config.CACHE_DIR, str(_private_folder() or "")
            try:
                dispatcher._cache = _Cache(function)
            finally:
                config.CACHE_DIR = before
    return cast(Function, dispatcher)


class _Cache(caching.FunctionCache):
    """Numba's cache in files of our own. Whatever goes wrong with them only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem, stamp = Path(self.cache_path, self._impl.filename_base), self._impl.locator.get_source_stamp()
        self._cache_file = cast(Any, _CacheFiles(stem, stamp))

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CacheFiles:
    """One file for each signature and processor, which starts with its own checksum.

    Numba numbers its files through an index. Two processes that add to it at once can take the same
    number, and one then runs code that was made for the other's processor.
    """

    def __init__(self, stem: Path, source_stamp: Any) -> None:
        self._stem, self._stamp = stem, source_stamp

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                made_for, data = pickle.loads(content[32:])
                return data if made_for == (self._stamp, key) else None
        return None

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps(((self._stamp, key), data))
        partial = self._stem.with_name(f"{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, machine, *_ = key
        described = repr((str(signature), machine, numba.__version__, getattr(numba.config, "BOUNDSCHECK", None)))
        digest = hashlib.sha256(described.encode()).hexdigest()[:12]
        return self._stem.with_name(f"{self._stem.name}.{machine[1]}.{digest}.nbc")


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
