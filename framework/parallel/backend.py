"""The interface between `parallel_map` and an executor."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Backend:
    """A running executor that holds the function and the items.

    Attributes
    ----------
    submit : starts the item with the given index
    slots : counts the items that can run at once, which on a cluster changes over time
    unpack : turns the value of a future into the function's result
    """

    submit: Callable[[int], Future[Any]]
    slots: Callable[[], int]
    unpack: Callable[[Any], Any] = lambda value: value
