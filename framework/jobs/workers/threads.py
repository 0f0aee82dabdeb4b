"""Runs chunks in threads, a bounded number at a time."""

import itertools
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from ..job import Chunk

#: A chunk's index, and the tasks that still need it.
Order = tuple[int, list[str]]
#: Seconds for which a stopped run waits for the windows in hand.
_GRACE = 0.3


def bounded(
    orders: Iterable[Order], submit: Callable[[Order], Any], capacity: Callable[[], int]
) -> Generator[Chunk, None, None]:
    """Yield the results of the futures that `submit` makes, as they finish."""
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
            future = None
            while future is None:
                with suppress(queue.Empty):  # Ctrl-C may not end a wait that has no limit
                    future = done.get(timeout=0.2)
            running.remove(future)
            yield future.result()
    finally:
        for future in running:
            future.cancel()


@contextmanager
def thread_pool(work: Callable[[Order], Chunk], size: int) -> Generator[Callable[[Order], "Future[Chunk]"], None, None]:
    """Yield a function that submits an order. Unlike Python's own pool, this does not wait for a measure that hangs."""
    waiting: queue.SimpleQueue[tuple[Future[Chunk], Order] | None] = queue.SimpleQueue()

    def serve() -> None:
        for future, order in iter(waiting.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(order))
                except BaseException as error:
                    future.set_exception(error)

    def submit(order: Order) -> "Future[Chunk]":
        future: Future[Chunk] = Future()
        waiting.put((future, order))
        return future

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(size)]
    try:
        for thread in threads:
            thread.start()
        yield submit
    finally:
        deadline = time.monotonic() + _GRACE
        for _ in threads:
            waiting.put(None)
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.monotonic()))
