"""Runs chunks on this machine's cores or on a Dask cluster, a bounded number at a time."""

import functools
import importlib
import itertools
import os
import pickle
import queue
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited
from threadpoolctl import ThreadpoolController

from ..errors import InputError, listing
from ..measures.parameters import digest
from ..version import __version__
from .job import Chunk, Job

#: A chunk's index, and the tasks that still need it.
Order = tuple[int, list[str]]
_RESUME = "With a store, running the same again resumes from the finished chunks."


def available_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_blas_thread() -> Any:
    """Limit BLAS to one thread. Cores go to windows, and sums keep one order whatever their number."""
    return _thread_pools().limit(limits=1)


def run_locally(
    job: Job, orders: Iterable[Order], workers: int, advance: Callable[[int], None]
) -> Generator[Chunk, None, None]:
    """Yield chunks as threads finish them. Kernels and NumPy release the GIL."""
    if workers == 1:  # in the caller's own thread, where a debugger and a profiler can see it
        yield from (job.run(*order, None, advance) for order in orders)
        return
    stop = threading.Event()
    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from _bounded(orders, lambda order: pool.submit(job.run, *order, stop, advance), lambda: workers + 1)
        finally:
            stop.set()


def run_on_cluster(job: Job, orders: Iterable[Order], client: Any) -> Generator[Chunk, None, None]:
    """Yield chunks as Dask workers finish them. Each worker reads its own spans of the recording."""
    import distributed

    try:
        with warnings.catch_warnings():
            # Dask would rather have a large array scattered. Scattered data die with their worker,
            # whereas a task can be run again.
            warnings.filterwarnings("ignore", "Sending large graph")
            payload = client.submit(bytes, _pickled(job), key=f"interdep-job-{uuid.uuid4().hex}")
        yield from _bounded(
            orders,
            lambda order: client.submit(_run_pickled, payload, *order, pure=False),
            lambda: 2 * max(1, sum(client.nthreads().values())),
        )
    except distributed.KilledWorker as error:
        raise InputError(
            "Dask gave up on a chunk, since each worker that took it died. See the workers' logs, and give them "
            f"more memory or time. {_RESUME}"
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise InputError(f"The Dask cluster is closed or out of reach. {_RESUME}") from error


def _bounded(
    orders: Iterable[Order], submit: Callable[[Order], Any], capacity: Callable[[], int]
) -> Generator[Chunk, None, None]:
    waiting = iter(orders)
    running: set[Any] = set()
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            for future in map(submit, itertools.islice(waiting, max(0, capacity() - len(running)))):
                running.add(future)
                future.add_done_callback(done.put)
            if not running:
                return
            running.remove(future := done.get())
            yield future.result()
    finally:
        for future in running:
            future.cancel()


def _pickled(job: Job) -> bytes:
    """Pickle a job with the code of each measure that is not installed, and a digest of each that is."""
    import cloudpickle

    names = {cls.__module__ for task in job.tasks for cls in type(task.measure).__mro__[:-1]}
    names = {name for name in names if name in sys.modules} - cloudpickle.list_registry_pickle_by_value()
    installed = {name: _source_digest(name) for name in sorted(names) if _is_installed(name)}
    loose = [sys.modules[name] for name in names - installed.keys()]
    for module in loose:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((__version__, installed, cloudpickle.dumps(job)))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The job cannot be sent to a cluster: {error}. Keep locks, open files and the like out of "
            "a measure and of the globals that it uses."
        ) from error
    finally:
        for module in loose:
            cloudpickle.unregister_pickle_by_value(module)


def _is_installed(name: str) -> bool:
    file = getattr(sys.modules[name], "__file__", None) or ""
    known = name.partition(".")[0] in {"interdep", *sys.stdlib_module_names}
    return name != "__main__" and (known or "-packages" in file)


def _source_digest(name: str) -> str:
    """Hash a module's source with its siblings in a package, since two commits often share a version."""
    try:
        module = importlib.import_module(name)
    except ImportError:
        return ""
    file = Path(getattr(module, "__file__", None) or "")
    files = sorted(file.parent.glob("*.py")) if module.__package__ else [file]
    return digest(b"".join(path.read_bytes().replace(b"\r", b"") for path in files if path.match("*.py")))


@functools.lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Job:
    version, installed, job = pickle.loads(payload)
    if version != __version__:
        raise InputError(f"A Dask worker has interdep {__version__}, but this is {version}. Install the same on all.")
    if other := [name for name, source in installed.items() if _source_digest(name) != source]:
        raise InputError(f"A Dask worker lacks {listing(other)}, or has another version. Install the same on all.")
    single_blas_thread()
    return pickle.loads(job)


def _run_pickled(payload: bytes, index: int, labels: list[str]) -> Chunk:
    return _unpickled(payload).run(index, labels)
