"""Spreads separate pieces of work, such as patients, over processes."""

import functools
import pickle
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack
from multiprocessing.connection import wait
from typing import Any, TypeVar

from ...errors import InputError
from ..task import Task
from .children import Child, can_fork, is_child

Item = TypeVar("Item")
Result = TypeVar("Result")


def spread(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    workers: int,
    tasks: Iterable[Task] = (),
    is_long: bool = True,
) -> Generator[tuple[int, Result], None, None]:
    """Yield each item's index and result as it is done. Closing the iterator ends the processes.

    Where a process must import everything anew, only work that `is_long` is spread. What cannot travel is done here.
    """
    fork, waiting = can_fork(), list(reversed(range(len(items))))
    with ExitStack() as stack:
        idle, busy = list[Child](), dict[Any, tuple[Child, int]]()
        if min(workers, len(items)) > 1 and (fork or is_long) and not is_child():
            idle = _started(functools.partial(_at, function, items), min(workers, len(items)), tasks, fork, stack)
        while waiting and not (idle or busy):
            yield (index := waiting.pop()), function(items[index])
        while waiting or busy:
            while waiting and idle:
                child, index = idle.pop(), waiting.pop()
                child.pipe.send(index)
                busy[child.pipe] = child, index
            for pipe in wait(list(busy), 0.2):  # Ctrl-C may not end a wait that has no limit
                child, index = busy.pop(pipe)
                try:
                    result = child.answer()
                except (EOFError, ConnectionError):
                    raise InputError(
                        "A worker process died. Either memory ran out, or a measure crashed. Try again with workers=1 "
                        "(--workers 1)."
                    ) from None
                idle.append(child)
                yield index, result


def in_order(function: Callable[[Item], Result], items: Sequence[Item], workers: int) -> list[Result]:
    """Apply a function to short pieces of work, side by side where that costs next to nothing."""
    found = dict(spread(function, items, workers, is_long=False))
    return [found[index] for index in range(len(items))]


def _at(function: Callable[[Item], Result], items: Sequence[Item], index: int) -> Result:
    return function(items[index])


def _started(
    function: Callable[[int], Any], count: int, tasks: Iterable[Task], fork: bool, stack: ExitStack
) -> list[Child]:
    children, tasks = [], list(tasks)
    try:
        for _ in range(count):
            children.append(Child(function, tasks, fork))
            stack.callback(children[-1].pipe.close)
            stack.callback(children[-1].end)
        for child in children:
            child.wait_until_ready()
    except (EOFError, OSError, TypeError, AssertionError, pickle.PicklingError):
        return []
    return children
