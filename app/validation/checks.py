"""One line of the validation, and the ways to judge it. A NaN is a miss in each."""

from typing import Any, NamedTuple

from ...framework.arrays import Array
from ...framework.measures.registry import measure
from ...framework.recordings.recording import Recording
from ...framework.runner import compute


class Check(NamedTuple):
    """A result of a paper beside ours. `rule` says what ours must meet."""

    what: str
    paper: str
    ours: str
    rule: str
    passed: bool


def close(what: str, paper: float, ours: float, tolerance: float) -> Check:
    """Ours must lie within `tolerance` of the paper's."""
    return Check(what, f"{paper:g}", _figure(ours), f"± {tolerance:g}", bool(abs(ours - paper) <= tolerance))


def close_in_percent(what: str, paper: float, ours: float, percent: float) -> Check:
    """Ours must lie within `percent` of the paper's."""
    return close(what, paper, ours, abs(paper) * percent / 100)._replace(rule=f"± {percent:g} %")


def above(what: str, paper: str, ours: float, bound: float) -> Check:
    """Ours must exceed `bound`: a check of order, where the paper's digits cannot be matched."""
    return Check(what, paper, _figure(ours), f"> {_figure(bound)}", bool(ours > bound))


def below(what: str, paper: str, ours: float, bound: float) -> Check:
    """Ours must stay under `bound`."""
    return Check(what, paper, _figure(ours), f"< {_figure(bound)}", bool(ours < bound))


def same(what: str, paper: str, ours: str) -> Check:
    """Ours must be the paper's."""
    return Check(what, paper, ours, "the same", ours == paper)


def in_one_window(recording: Recording, name: str, **parameters: Any) -> Array:
    """Compute a measure on a whole recording, as a user would."""
    return compute(recording, measure(name, **parameters), window=recording.duration, progress=False)[name].values[0]


def _figure(value: float) -> str:
    return f"{value:.0e}" if 0 < abs(value) < 5e-4 else f"{value:.3f}"
