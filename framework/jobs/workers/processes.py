"""Hands other authors' measures to worker processes once they prove slow, since plain Python holds the GIL.

Threads still read the windows and run the built-in measures. They compute the rest too until the
processes are up, so a small job never waits for one, and whatever cannot travel stays with them.
"""

import functools
import queue
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

import numpy as np

from ...errors import InputError, listing
from ...limits import free_memory
from ...measures.cost import is_compiling
from ...measures.window import Window
from ..evaluation import Outcome, WindowWork
from ..task import Task
from .children import Child, can_fork, is_child
from .shipping import pickled

#: The seconds of remaining work that justify starting processes, and the least that each window must take.
_LEAST_WORK, _LEAST_PER_WINDOW = 2.0, 0.003
#: Seconds after which a first window counts as slow, though it has not ended.
_PATIENCE = 0.3
_BYTES_PER_PROCESS = 200 * 10**6

#: A window, its first sample, and the labels of its tasks.
Request = tuple[Window, int, list[str]]


class Processes:
    """Evaluates windows for several threads. Leaving it as a context ends the processes at once."""

    def __init__(self, tasks: Iterable[Task], seed: int, n_windows: int, workers: int) -> None:
        self._tasks = {task.label: task for task in tasks if not task.built_in}
        self._n_windows, self._workers = n_windows, workers
        self._function = functools.partial(_evaluate, self._tasks, seed)
        self._began: float | None = None
        self._costs: dict[tuple[str, ...], float] = {}  # of the latest window, for each set of tasks
        self._seen: set[int] = set()
        self._example: tuple[Request, Outcome] | None = None
        self._started: list[Child] = []
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._usable = self._forked = False
        self._watching: threading.Thread | None = None
        self._starting, self._first = threading.Lock(), threading.Lock()
        self._compared, self._ended = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        if self._tasks and self._workers > 1 and not is_child():
            # Only now, before any thread runs, can this process be copied. A copy waits until it is needed.
            with suppress(OSError):
                for _ in range(self._workers if self._n_windows > self._workers and can_fork() else 0):
                    self._started.append(Child(self._function, fork=True))
            self._forked, self._watching = (
                bool(self._started),
                threading.Thread(target=self._start_when_needed, daemon=True),
            )
            self._watching.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end()
        if self._watching and self._forked:
            self._watching.join(1)  # so that the next run finds no other thread

    def end(self) -> None:
        """End the processes at once."""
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
        if not self._usable or (self._example is None and not self._forked):
            return None
        process = self._idle.get()
        try:
            if self._forked:  # a copy has all that was set at run time
                self._compared.set()
            elif self._example and self._first.acquire(blocking=False):
                self._compare(process, *self._example)
            outcome = _ask(process, request)
        finally:
            self._idle.put(process)
        self._compared.wait()
        if outcome is None or not self._usable:  # the thread then meets any exception itself, with its traceback
            return None
        return outcome

    def _compare(self, process: Child, request: Request, expected: Outcome) -> None:
        """Repeat a window, since a process imports modules anew and misses what was set in them at run time."""
        same = False
        try:
            if outcome := _ask(process, request):
                same = all(np.array_equal(v, expected[0][name], equal_nan=True) for name, v in outcome[0].items())
        finally:
            self._usable = same
            self._compared.set()

    def _start_when_needed(self) -> None:
        while not self._worthwhile():
            if self._ended.wait(0.05):
                return
        with suppress(Exception):  # what cannot be pickled, started or imported runs in the threads
            if not self._started:
                size = _BYTES_PER_PROCESS + 2 * len(pickled(self._function, self._tasks.values()))
                if (count := min(self._workers, free_memory() // 2 // size)) < 2:
                    return
                for _ in range(count):
                    with self._starting:
                        if self._ended.is_set():
                            return
                        self._started.append(Child(self._function, self._tasks.values()))
            for process in self._started:
                process.wait_until_ready()
                self._idle.put(process)
            self._usable = True

    def _worthwhile(self) -> bool:
        cost, left = sum(list(self._costs.values())), self._n_windows - len(self._seen)
        if self._began and not self._costs:
            self._began = time.monotonic() if is_compiling() else self._began
            waited = time.monotonic() - self._began
            cost = waited / self._workers if waited > _PATIENCE else 0
        return (
            cost >= _LEAST_PER_WINDOW
            and left > self._workers
            and cost * left >= _LEAST_WORK / (10 if self._forked else 1)
        )


def _ask(process: Child, request: Request) -> Outcome | None:
    try:
        process.pipe.send(request)
        return process.answer()
    except (EOFError, OSError) as error:
        window, start, labels = request
        raise InputError(
            f"{listing(labels)}: its worker process died on the window from {start / window.sfreq:g} s. "
            "Either memory ran out, or the measure crashed. Try again with workers=1 (--workers 1)."
        ) from error


def _evaluate(tasks: dict[str, Task], seed: int, request: Request) -> Outcome | None:
    window, start, labels = request
    with suppress(Exception):
        return WindowWork(window, start, seed, None).evaluate([tasks[label] for label in labels])
    return None
