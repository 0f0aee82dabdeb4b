"""Starts, asks and ends a worker process. It dies with its parent, and at Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from ...errors import InputError
from ..task import Task
from .shipping import pickled

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
#: A copy would lack the threads or devices of these libraries, and a measure that uses one would hang.
_WITH_OWN_THREADS = ("cupy", "jax", "jpype", "juliacall", "polars", "tensorflow", "torch")
_in_child = False


def is_child() -> bool:
    """Tell whether this is a worker process, which shows no progress and starts no others."""
    return _in_child


def can_fork() -> bool:
    """Tell whether this process can be copied, which spares seconds of imports. Another thread could hold a lock."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return False
    numba_has_threads = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)
    return not numba_has_threads and sys.modules.keys().isdisjoint(_WITH_OWN_THREADS)


class Child:
    """A process that applies one function to each request. `tasks` are the measures that the function holds."""

    def __init__(self, function: Callable[[Any], Any], tasks: Iterable[Task] = (), fork: bool = False) -> None:
        context: Any
        payload: Any
        if fork:
            context, payload, options = multiprocessing.get_context("fork"), function, {}
            for stream in (sys.stdout, sys.stderr):
                stream.flush()
        else:  # loky does not run the main script again, and so needs no guard in it
            from joblib.externals.loky.backend import get_context

            context, payload, options = get_context("loky"), pickled(function, tasks), {"env": _ONE_THREAD}
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, os.getpid(), payload), **options)
        # The threads that Python warns of are those of BLAS, which prepares for a fork.
        with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning) if fork else nullcontext():
            self._process.start()

    def wait_until_ready(self) -> None:
        """Return once it has the function. Raises EOFError if it could not load that."""
        self.pipe.recv_bytes()

    def answer(self) -> Any:
        """Return the function's result for the request that was sent, with its warnings or its exception."""
        result, error, caught = pickle.loads(self.pipe.recv_bytes())
        for message, category, file, line in caught:
            warnings.warn_explicit(message, category, file, line, registry=_warned)
        if error is not None:
            raise error
        return result

    def end(self) -> None:
        """Stop it at once."""
        with suppress(psutil.Error):
            if self._process.is_alive():
                psutil.Process(self._process.pid).kill()
        self._process.join(1)


_warned: dict[Any, Any] = {}


def _serve(pipe: Any, parent: int, function: Any) -> None:
    global _in_child
    _in_child = True
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a terminal's Ctrl-C reaches us too, and the parent reports it
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    with suppress(Exception):  # the parent has gone, or will do without us
        function = pickle.loads(function) if isinstance(function, bytes) else function
        threadpool_limits(1)
        pipe.send_bytes(b"")
        while True:
            pipe.send_bytes(_applied(function, pipe.recv()))
    os._exit(0)


def _applied(function: Callable[[Any], Any], request: Any) -> bytes:
    result, error = None, None
    with warnings.catch_warnings(record=True, action="default") as caught:
        try:
            result = function(request)
        except BaseException as raised:
            error = raised
            if not isinstance(error, InputError):
                error.add_note("In a worker process:\n" + "".join(traceback.format_tb(error.__traceback__)))
    said = [(str(each.message), each.category, each.filename, each.lineno) for each in caught]
    try:
        pickle.loads(pickled(error, ()))
    except Exception:
        error = RuntimeError("".join(traceback.format_exception(error)))
    return pickled((result, error, said), ())


def _die_with(parent: int) -> None:
    while (sys.platform == "win32" or os.getppid() == parent) and psutil.pid_exists(parent):
        time.sleep(0.1)
    os._exit(1)
