"""Keeps as much of a patient's results in memory as a fixed budget allows, so that each is read once."""

from collections.abc import Sequence

from ...framework.results.result import VARIANCE, measure_names
from ..sections.subjects.recorded import Recorded

#: Bytes of stored values. Their excess over chance takes half as much again.
_BUDGET = 96 * 2**20


def keep_in_memory(recordings: Sequence[Recorded]) -> None:
    """Load whole measures, the leading one first."""
    left = _BUDGET
    for name in dict.fromkeys([VARIANCE, *(name for each in recordings for name in measure_names(each.raw))]):
        own = [
            variable
            for each in recordings
            for key, variable in each.raw.variables.items()
            if name in (key, variable.attrs.get("chance_of"))
        ]
        if (size := sum(variable.nbytes for variable in own)) <= left:
            left -= size
            for variable in own:
                variable.load()
