"""Runs chunks on this machine's cores or on a Dask cluster, a bounded number at a time."""

import functools
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import joblib
import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited
from threadpoolctl import ThreadpoolController

from ..errors import InputError, listing
from ..recordings.recording import signal_of
from ..version import __version__
from .job import Chunk, Job
from .task import Task
from .workers.processes import Processes
from .workers.shipping import is_installed, modules_of, pickled, source_digest
from .workers.threads import Order, bounded, thread_pool

_unpickling, _alone = threading.Lock(), threading.Lock()
_RESUME = "With a store, running the same again resumes from the finished chunks."


def available_cores() -> int:
    """Count the cores that this process may use, within a container's quota too."""
    return joblib.cpu_count()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_blas_thread() -> Any:
    """Limit BLAS to one thread. Cores go to windows, and sums keep one order whatever their number."""
    return _thread_pools().limit(limits=1)


@contextmanager
def side_by_side(workers: int | None) -> Iterator[ThreadPoolExecutor]:
    """Give threads for separate analyses, by default one per core. Work that has not begun at the end is dropped."""
    with single_blas_thread(), ThreadPoolExecutor(workers or available_cores()) as threads:
        try:
            yield threads
        finally:
            threads.shutdown(cancel_futures=True)


def run_locally(
    job: Job, orders: Sequence[Order], workers: int, advance: Callable[[int], None]
) -> Generator[Chunk, None, None]:
    """Yield chunks as threads finish them. Kernels release the GIL, and slow Python is handed to processes."""
    if workers == 1:  # in the caller's own thread, where a debugger and a profiler can see it
        yield from (job.run(*order, None, advance) for order in orders)
        return
    workers, stop = min(workers, len(orders)), threading.Event()
    processes = Processes(job.tasks, job.seed, sum(job.schedule.size(index) for index, _ in orders), workers)
    with processes, thread_pool(lambda order: job.run(*order, stop, advance, processes.evaluate), workers) as submit:
        try:
            yield from bounded(orders, submit, lambda: workers + 1)
        finally:
            stop.set()
            processes.end()


def run_on_cluster(job: Job, orders: Sequence[Order], client: Any) -> Generator[Chunk, None, None]:
    """Yield chunks as Dask workers finish them. Each worker reads its own spans of the recording."""
    with _cluster_faults(client):
        with warnings.catch_warnings():
            # Dask would rather have a large array scattered. Scattered data die with their worker,
            # whereas a task can be run again.
            warnings.filterwarnings("ignore", "Sending large graph")
            payload = client.submit(bytes, _pickled(job), key=f"interdep-job-{uuid.uuid4().hex}")
        yield from bounded(
            orders,
            lambda order: client.submit(_run_pickled, payload, *order, pure=False),
            lambda: 2 * max(1, sum(client.nthreads().values())),
        )


def on_cluster(
    function: Callable[[Any], Any], items: Sequence[Any], tasks: Sequence[Task], client: Any
) -> Generator[tuple[int, Any], None, None]:
    """Yield each item's index and result as Dask workers finish them. A worker takes one item at a time."""
    installed = {name: source_digest(name) for name in sorted(modules_of(tasks)) if is_installed(name)}

    def submit(index: Any) -> Any:
        payload = pickle.dumps((__version__, installed, pickled((function, items[index]), tasks)))
        return client.submit(_run_whole, index, payload, pure=False)

    with _cluster_faults(client):
        yield from bounded(range(len(items)), submit, lambda: max(1, len(client.nthreads())))  # type: ignore[arg-type,misc]


def _run_whole(index: int, payload: bytes) -> tuple[int, Any]:
    version, installed, content = pickle.loads(payload)
    _check_worker(version, installed)
    function, item = pickle.loads(content)
    with _alone:  # warnings and figures have one state for all of a process's threads
        return index, function(item)


def _check_worker(version: str, installed: dict[str, str]) -> None:
    if version != __version__:
        raise InputError(f"A Dask worker has interdep {__version__}, but this is {version}. Install the same on all.")
    if other := [name for name, source in installed.items() if source_digest(name) != source]:
        raise InputError(f"A Dask worker lacks {listing(other)}, or has another version. Install the same on all.")


@contextmanager
def _cluster_faults(client: Any) -> Iterator[None]:
    import distributed

    try:
        yield
    except distributed.KilledWorker as error:
        raise InputError(
            "Dask gave up on a chunk, since each worker that took it died. See the workers' logs, and give them "
            f"more memory or time. {_RESUME}"
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise InputError(f"The Dask cluster is closed or out of reach. {_RESUME}") from error


def _pickled(job: Job) -> bytes:
    """Pickle a job, with digests of what a worker must have the same of: the installed measures and the samples."""
    installed = {name: source_digest(name) for name in sorted(modules_of(job.tasks)) if is_installed(name)}
    samples = job.fingerprint
    try:
        return pickle.dumps((__version__, installed, samples, pickled(job, job.tasks)))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The job cannot be sent to a cluster: {error}. Keep locks, open files and the like out of "
            "a measure and of the globals that it uses."
        ) from error


@functools.lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Job:
    version, installed, samples, content = pickle.loads(payload)
    _check_worker(version, installed)
    single_blas_thread()
    job: Job = pickle.loads(content)
    if signal_of(job.recording).fingerprint() != samples:
        raise InputError(
            f"A Dask worker finds other samples in {job.recording.name or 'the recording'} than this machine did. "
            f"Give every worker the same file at the same path. {_RESUME}"
        )
    return job


def _run_pickled(payload: bytes, index: int, labels: list[str]) -> Chunk:
    with _unpickling:  # so that a worker's threads check the samples once between them
        job = _unpickled(payload)
    return job.run(index, labels)
