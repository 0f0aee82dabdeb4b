"""The regions that channels lie in, as far as names and positions tell, and the regions that a group covers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...framework.recordings.electrodes.contacts import Contact
from ...framework.recordings.electrodes.positions import side_of
from ...framework.recordings.electrodes.scalp import LEADS, SCALP

_SIDES = {"l": "left", "left": "left", "lh": "left", "r": "right", "right": "right", "rh": "right"}
_LOBES = {"fp": "frontal", "af": "frontal", "f": "frontal", "fc": "central", "c": "central", "cp": "central"}
_LOBES |= {"ft": "temporal", "t": "temporal", "tp": "temporal", "sp": "temporal", "p": "parietal"}
_LOBES |= {"po": "occipital", "o": "occipital", "i": "occipital"}
#: The 10-20 system calls P7 and P8 T5 and T6.
_POSTERIOR_TEMPORAL = {"p7", "p8", "p9", "p10"}
#: Millimetres from the midline to the side of a head.
_HALF_A_HEAD = 100


def side_named(text: str) -> str:
    """Return "left" or "right" for any usual spelling, and otherwise nothing."""
    return _SIDES.get(text.strip().lower(), "")


def from_names(kind: str, contacts: Sequence[Contact]) -> dict[str, str]:
    """Return each contact's "hemisphere", "lobe" or "electrode", where its name tells it."""
    if kind == "hemisphere":
        found = {each.name: ("", "right", "left")[side_of(each.name, each.electrode)] for each in contacts}
    elif kind == "lobe":
        found = {each.name: _lobe(each.name.lower()) for each in contacts if each.electrode == SCALP}
    else:
        found = {each.name: each.electrode for each in contacts} if kind == "electrode" else {}
    return {name: region for name, region in found.items() if region}


def sides_from_positions(contacts: Sequence[Contact]) -> dict[str, str]:
    """Take the side from x, unless the positions may count from a corner of an image."""
    placed = {each.name: each.position for each in contacts if np.isfinite(each.position).all()}
    places = np.reshape(list(placed.values()), (-1, 3))
    if not (places < 0).any() or np.abs(places[:, 0]).max() > _HALF_A_HEAD or not np.ptp(places[:, 2]):
        return {}
    return {name: "left" if x < 0 else "right" for name, (x, _, _) in placed.items() if abs(x) > 2}


def of_channel(regions: Sequence[str]) -> str:
    """Give a bipolar channel the region of its first contact that has one, unless it crosses to the other side."""
    if {"left", "right"} <= {word for region in regions for word in region.split()}:
        return ""
    return next(filter(None, regions), "")


def relative_to(side: str, regions: Mapping[str, str]) -> dict[str, str]:
    """Turn left and right into ipsilateral and contralateral. Without a side, such regions are dropped."""

    def turned(word: re.Match[str]) -> str:
        return "ipsilateral" if word[0].lower() == side else "contralateral"

    found = {name: re.subn(r"\b(?:left|right)\b", turned, each, flags=re.IGNORECASE) for name, each in regions.items()}
    return {name: region for name, (region, sided) in found.items() if side or not sided}


def covered(members: Sequence[str], regions: Mapping[str, str]) -> str:
    """Name the regions that hold a quarter of these channels, or else the three largest."""
    counts = Counter(regions[name] for name in members if name in regions).most_common(3)
    return ", ".join([name for name, count in counts if 4 * count >= len(members)] or [name for name, _ in counts])


def _lobe(lead: str) -> str:
    if lead not in LEADS:
        return ""
    return "temporal" if lead in _POSTERIOR_TEMPORAL else _LOBES.get(lead.rstrip("z0123456789"), "")
