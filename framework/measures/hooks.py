"""The pluggy hook through which packages, the built-in one included, offer measures."""

from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("interdep")
#: Marks a function ``interdep_measures()`` that returns a list of functions and `Measure` classes.
hookimpl = pluggy.HookimplMarker("interdep")


@hookspec
def interdep_measures() -> Any:
    """Return a list of functions and `Measure` subclasses."""
