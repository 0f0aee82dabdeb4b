"""Gathers warnings, so that a run can print them and its report repeat them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..framework.errors import DataWarning


@contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Add the text of each `DataWarning` to `messages`, in place of showing it."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show = warnings.showwarning
        warnings.showwarning = lambda message, category, *place, **more: (
            messages.append(str(message)) if category is DataWarning else show(message, category, *place, **more)
        )
        yield
