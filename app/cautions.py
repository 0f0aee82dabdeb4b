"""Gathers warnings, so that a run can print them and its report repeat them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..framework.errors import DataWarning, Message


@contextmanager
def collecting_warnings() -> Iterator[list[Message]]:
    """Yield a list that takes the message of each `DataWarning`, which is then not shown."""
    messages: list[Message] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show = warnings.showwarning
        warnings.showwarning = lambda warning, *details, **more: (
            messages.append(warning.message) if isinstance(warning, DataWarning) else show(warning, *details, **more)
        )
        yield messages
