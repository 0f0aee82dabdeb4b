"""One line of the validation, and the ways to judge it. A NaN is a miss in each."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ...framework.arrays import Array
from ...framework.measures.registry import measure
from ...framework.recordings.recording import Recording
from ...framework.runner import compute


class Kind(Enum):
    """What a check shows. The value completes "These checks ..."."""

    PRINTED = "match a printed result"
    FORMULA = "match a formula"
    ORDER = "only check an order or a bound"


class Check(NamedTuple):
    """An expected result beside ours. `rule` says what ours must meet."""

    kind: Kind
    what: str
    expected: str
    ours: str
    rule: str
    passed: bool


def close(kind: Kind, what: str, expected: float, ours: float, tolerance: float) -> Check:
    """Ours must lie within `tolerance` of what is expected."""
    passed = bool(abs(ours - expected) <= tolerance)
    return Check(kind, what, f"{expected:g}", _figure(ours), f"± {tolerance:g}", passed)


def close_in_percent(kind: Kind, what: str, expected: float, ours: float, percent: float) -> Check:
    """Ours must lie within `percent` of what is expected."""
    return close(kind, what, expected, ours, abs(expected) * percent / 100)._replace(rule=f"± {percent:g} %")


def follows(what: str, formula: Array, ours: Array, tolerance: float) -> Check:
    """Every one of our values must lie within `tolerance` of the formula's. The worst is shown."""
    error = np.abs(ours - formula)
    # Where all agree, a zero would tell the reader nothing.
    worst = np.argmax(np.abs(formula) if error.max() < 1e-9 else error)
    check = close(Kind.FORMULA, what, formula.flat[worst], ours.flat[worst], tolerance)
    return check._replace(expected=_figure(formula.flat[worst]))


def above(what: str, paper: str, ours: float, bound: float) -> Check:
    """Ours must exceed `bound`: a check of order, where the paper's digits cannot be matched."""
    return Check(Kind.ORDER, what, paper, _figure(ours), f"> {_figure(bound)}", bool(ours > bound))


def below(what: str, paper: str, ours: float, bound: float) -> Check:
    """Ours must stay under `bound`."""
    return Check(Kind.ORDER, what, paper, _figure(ours), f"< {_figure(bound)}", bool(ours < bound))


def same(what: str, paper: str, ours: str) -> Check:
    """Ours must be what the paper prints."""
    return Check(Kind.PRINTED, what, paper, ours, "the same", ours == paper)


def in_one_window(recording: Recording, name: str, **parameters: Any) -> Array:
    """Compute a measure on a whole recording, as a user would."""
    return compute(recording, measure(name, **parameters), window=recording.duration, progress=False)[name].values[0]


def _figure(value: float) -> str:
    return f"{value:.0e}" if 0 < abs(value) < 5e-4 else f"{value:.3f}"
