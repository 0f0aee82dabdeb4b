"""Whether positions make sense: their unit, their sides, and the distance between contacts taken for neighbours."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .contacts import Position, Site
from .scalp import SCALP, on_head

#: Millimetres. No two neighbours lie so far apart, and no implant or cap is so small.
_FARTHEST_NEIGHBOURS, _SMALLEST_EXTENT = 200.0, 0.4
#: Contacts are no neighbours if they lie this many times the usual distance apart.
_TOO_FAR = 3.0


def other_unit(positions: Sequence[Position]) -> tuple[str, float] | None:
    """Return the unit of positions that cannot be millimetres, with the millimetres in it."""
    places = np.unique(np.nan_to_num([each for each in positions if np.isfinite(each[:2]).all()]), axis=0)
    if len(places) < 3:
        return None
    apart = squareform(pdist(places))
    if np.median(np.sort(apart, axis=1)[:, 1]) > _FARTHEST_NEIGHBOURS:
        return "micrometres", 1e-3
    return ("metres", 1e3) if apart.max() < _SMALLEST_EXTENT else None


def side_of(contact: str, electrode: str) -> int:
    """Return −1 if a name says left, 1 if it says right, and otherwise 0."""
    if electrode == SCALP:
        return int(np.sign(round((on_head(contact) or (0, 0))[0], 6)))
    named = re.match(r"(?i:(l)eft|(r)ight)|(?:(L)|(R))(?=[A-Za-z_ -])", electrode)
    return 0 if named is None else -1 if named[1] or named[3] else 1


def is_mirrored(contacts: Mapping[str, tuple[str, float]]) -> bool:
    """Tell from each contact's electrode and x whether all of the left ones lie to the right of all of the right."""
    sides = {
        side: [x for name, (own, x) in contacts.items() if side_of(name, own) == side and np.isfinite(x)]
        for side in (-1, 1)
    }
    return min(map(len, sides.values())) > 1 and min(sides[-1]) > 0 > max(sides[1])


def far_apart(sites: Sequence[Site], links: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the links whose contacts the positions show to be no neighbours."""
    places = np.array([site.contacts[0].position for site in sites])
    apart = np.array([np.linalg.norm(np.nan_to_num(places[a] - places[b])) for a, b in links])
    if (apart > 0).sum() < 3:
        return []
    return [link for link, length in zip(links, apart, strict=True) if length > _TOO_FAR * np.median(apart[apart > 0])]
