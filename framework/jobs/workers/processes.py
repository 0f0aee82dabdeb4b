"""Hands other authors' measures to worker processes once they prove slow, since plain Python holds the GIL.

Threads still read the windows and run the built-in measures. They compute the rest too until the
processes are up, so a small job never waits for one, and whatever cannot travel stays with them.
"""

import os
import pickle
import queue
import signal
import threading
import time
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from ...errors import InputError, listing
from ...limits import free_memory
from ...measures.cost import is_compiling
from ...measures.window import Window
from ..evaluation import Outcome, WindowWork
from ..task import Task
from .shipping import pickled

#: The seconds of remaining work that justify starting processes, and the least that each window must take.
_LEAST_WORK, _LEAST_PER_WINDOW = 2.0, 0.003
#: Seconds after which a first window counts as slow, though it has not ended.
_PATIENCE = 0.3
_BYTES_PER_PROCESS = 200 * 10**6
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

#: A window, its first sample, and the labels of its tasks.
Request = tuple[Window, int, list[str]]


class Processes:
    """Evaluates windows for several threads. Leaving it as a context ends the processes at once."""

    def __init__(self, tasks: Iterable[Task], seed: int, n_windows: int, workers: int) -> None:
        self._tasks = {task.label: task for task in tasks if not task.built_in}
        self._seed, self._n_windows, self._workers = seed, n_windows, workers
        self._began: float | None = None
        self._costs: dict[tuple[str, ...], float] = {}  # of the latest window, for each set of tasks
        self._seen: set[int] = set()
        self._example: tuple[Request, Outcome] | None = None
        self._started: list[_Process] = []
        self._idle: queue.SimpleQueue[_Process] = queue.SimpleQueue()
        self._usable = False
        self._starting, self._first = threading.Lock(), threading.Lock()
        self._compared, self._ended = threading.Event(), threading.Event()
        self._warned: dict[Any, Any] = {}

    def __enter__(self) -> Self:
        if self._tasks and self._workers > 1:
            threading.Thread(target=self._start_when_needed, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        with self._starting:
            for process in self._started:
                process.end()

    def evaluate(self, work: WindowWork, tasks: list[Task]) -> Outcome:
        """Do as `WindowWork.evaluate` does."""
        if not (theirs := [task for task in tasks if not task.built_in]):
            return work.evaluate(tasks)
        request = work.window, work.start, [task.label for task in theirs]
        if sent := self._from_a_process(request):
            results, logs = work.evaluate([task for task in tasks if task.built_in])
            return results | sent[0], logs | sent[1]
        self._began = self._began or time.monotonic()
        results, logs = work.evaluate(tasks)
        if not self._usable:
            self._seen.add(work.start)
            self._costs[tuple(request[2])] = sum(logs[task.label].seconds for task in theirs)
        if self._example is None and theirs[0].label in results:
            self._example = request, (results, logs)
        return results, logs

    def _from_a_process(self, request: Request) -> Outcome | None:
        if not self._usable or self._example is None:
            return None
        process = self._idle.get()
        try:
            if self._first.acquire(blocking=False):
                self._compare(process, *self._example)
            outcome, caught = process.ask(request)
        finally:
            self._idle.put(process)
        self._compared.wait()
        if outcome is None or not self._usable:  # the thread then meets any exception itself, with its traceback
            return None
        for message, category, file, line in caught:
            warnings.warn_explicit(message, category, file, line, registry=self._warned)
        return outcome

    def _compare(self, process: "_Process", request: Request, expected: Outcome) -> None:
        """Repeat a window, since a process imports modules anew and misses what was set in them at run time."""
        same = False
        try:
            if outcome := process.ask(request)[0]:
                same = all(np.array_equal(v, expected[0][name], equal_nan=True) for name, v in outcome[0].items())
        finally:
            self._usable = same
            self._compared.set()

    def _start_when_needed(self) -> None:
        while not self._worthwhile():
            if self._ended.wait(0.05):
                return
        with suppress(Exception):  # what cannot be pickled, started or imported runs in the threads
            payload = pickled((self._tasks, self._seed), self._tasks.values())
            if (count := min(self._workers, free_memory() // 2 // (_BYTES_PER_PROCESS + 2 * len(payload)))) < 2:
                return
            for _ in range(count):
                with self._starting:
                    if self._ended.is_set():
                        return
                    self._started.append(_Process())
            for process in self._started:
                process.pipe.send_bytes(payload)
            for process in self._started:
                process.pipe.recv()
                self._idle.put(process)
            self._usable = True

    def _worthwhile(self) -> bool:
        cost, left = sum(list(self._costs.values())), self._n_windows - len(self._seen)
        if self._began and not self._costs:
            self._began = time.monotonic() if is_compiling() else self._began
            waited = time.monotonic() - self._began
            cost = waited / self._workers if waited > _PATIENCE else 0
        return cost >= _LEAST_PER_WINDOW and left > self._workers and cost * left >= _LEAST_WORK


class _Process:
    """A process of joblib's loky, which does not run the main script again and so needs no guard in it."""

    def __init__(self) -> None:
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD)
        with theirs:
            self._process.start()

    def ask(self, request: Request) -> tuple[Outcome | None, list[tuple[Any, ...]]]:
        try:
            self.pipe.send(request)
            return self.pipe.recv()
        except (EOFError, OSError) as error:
            window, start, labels = request
            raise InputError(
                f"{listing(labels)}: its worker process died on the window from {start / window.sfreq:g} s. "
                "Either memory ran out, or the measure crashed. Try again with workers=1 (--workers 1)."
            ) from error

    def end(self) -> None:
        with suppress(psutil.Error):
            if self._process.is_alive():
                psutil.Process(self._process.pid).kill()
        self._process.join(1)


def _serve(pipe: Any, parent: int) -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a terminal's Ctrl-C reaches us too, and the parent reports it
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    with suppress(Exception):  # the parent has gone, or will do without us
        tasks, seed = pickle.loads(pipe.recv_bytes())
        threadpool_limits(1)
        pipe.send(None)
        while True:
            window, start, labels = pipe.recv()
            outcome = None
            with warnings.catch_warnings(record=True, action="default") as caught, suppress(Exception):
                outcome = WindowWork(window, start, seed, None).evaluate([tasks[label] for label in labels])
            pipe.send_bytes(
                pickled((outcome, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]), ())
            )


def _die_with(parent: int) -> None:
    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)
