"""Scalp leads: which names are theirs, where they lie, and which are neighbours."""

import itertools
import math
import re
from collections.abc import Mapping, Set

#: The electrode that all scalp leads are counted to.
SCALP = "scalp"

_LONGITUDINAL = ("fp1 f7 t7 p7 o1", "fp1 f3 c3 p3 o1", "fp2 f4 c4 p4 o2", "fp2 f8 t8 p8 o2", "fz cz pz")
_TRANSVERSE = ("fp1 fp2", "f7 f3 fz f4 f8", "t7 c3 cz c4 t8", "p7 p3 pz p4 p8", "o1 o2")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
#: The numbers in each row of the 10-10 system, with those of ear, mastoid and sphenoidal leads.
_ROWS = {
    **dict.fromkeys(["fp", "o", "i", "a", "m", "sp"], range(1, 3)),
    **dict.fromkeys(["c", "fc", "cp"], range(1, 7)),
    **dict.fromkeys(["ft", "tp"], range(7, 11)),
    **dict.fromkeys(["af", "f", "t", "p", "po"], range(1, 11)),
}
_MIDLINE = {f"{row}z" for row in ("n", "fp", "af", "f", "fc", "c", "cp", "p", "po", "o", "i")}
_TEN_TWENTY = {lead for chain in _LONGITUDINAL for lead in chain.split()} | set(_OLD_NAMES)
LEADS = _MIDLINE | {f"{row}{number}" for row, numbers in _ROWS.items() for number in numbers}
EARS = {"a1", "a2", "m1", "m2"}
#: Each row of the 10-10 system, in steps from the vertex to the nose.
_STEPS = {"n": 5, "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0, "cp": -1, "tp": -1, "p": -2, "po": -3}
_STEPS |= {"o": -4, "i": -5}
_BELOW_THE_CAP = {"a": (1.42, 0.0), "m": (1.3, -0.55), "sp": (1.2, 0.7), "t": (1.22, 0.25)}


def scalp_leads(numbers: Mapping[str, Set[int]], unnumbered: Set[str]) -> set[str]:
    """Tell scalp leads from implanted contacts that are spelled alike, as C3 is on an electrode called C.

    `numbers` has the numbers that follow each lower-case stem in the whole list, and `unnumbered` the other names.
    """
    midline = _MIDLINE & unnumbered
    possible = {stem: held for stem, held in numbers.items() if held <= set(_ROWS.get(stem, ()))}
    if possible.get("t", set()) >= {3, 4, 7, 8}:  # on the scalp, T3 and T7 are two names of one lead
        del possible["t"]
    runs = {stem for stem, held in numbers.items() if any({n + 1, n + 2} <= held for n in held)}
    typical = {stem for stem, held in possible.items() if {f"{stem}{n}" for n in held} <= _TEN_TWENTY}
    if not (midline or "fp" in typical or len(typical - runs) > 1):
        return set()
    # A dense cap has runs of numbers too, such as C1 to C6.
    cap = len(possible) > 2 and (len(midline) > 3 or (runs <= possible.keys() and (len(midline) > 2 or typical - runs)))
    # An electrode's contacts count from 1, whereas a further lead such as F9 only lengthens a row at its end.
    rows = {stem for stem in possible if stem in typical or not {1, 2} & numbers[stem]} if len(typical) > 2 else set()
    stems = {stem for stem in possible if cap or stem not in runs or stem in rows}
    return midline | {f"{stem}{number}" for stem in stems for number in numbers[stem]}


def scalp_links(leads: Mapping[str, int], across: bool) -> list[tuple[int, int]]:
    """Return the neighbours among `leads` in the longitudinal 10-20 chains, and in the transverse if `across`."""
    places = {_OLD_NAMES.get(lead, lead): place for lead, place in leads.items()}
    chains = (*_LONGITUDINAL, *_TRANSVERSE) if across else _LONGITUDINAL
    links = (link for chain in chains for link in itertools.pairwise(chain.split()))
    return [(places[first], places[second]) for first, second in links if first in places and second in places]


def on_head(lead: str) -> tuple[float, float] | None:
    """Place a 10-20 or 10-10 lead as seen from above, nose up, with Fpz and T8 at distance 1 from Cz."""
    found = re.fullmatch(r"([a-z]+?)(z|\d+)", _OLD_NAMES.get(lead.lower(), lead.lower()))
    if not found:
        return None
    row, number = found[1], 0 if found[2] == "z" else int(found[2])
    side, out = -1 if number % 2 else 1, math.ceil(number / 2) / 4
    if row in _BELOW_THE_CAP and number in (1, 2):
        return side * _BELOW_THE_CAP[row][0], _BELOW_THE_CAP[row][1]
    if row not in _STEPS:
        return None
    middle, angle = _STEPS[row] / 4, math.radians(18 * max(-4, min(4, _STEPS[row])))
    if number and abs(middle) >= 1:  # these rows have only the leads on the ring
        out = abs(middle)
    x, y = side * math.cos(angle), math.sin(angle)
    return (x * out, y * out) if out >= 1 else (x * out, middle + (y - middle) * out**2)
