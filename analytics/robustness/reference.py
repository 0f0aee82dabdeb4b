"""Reads the check under the weighted reference, which removes a common signal but can also distort true groups."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .comparing import LEFT, Compared

_OF_GROUPS = ("groups", "networks", "repeat", "hubs")
_OF_PATTERNS = (*_OF_GROUPS, "change", "states", "pathways")
#: If the mean link keeps this share of its size, there was no common signal to speak of.
_UNTOUCHED = 0.9


def under_weighted_reference(
    found: Iterable[Compared], own: Mapping[str, float], other: Mapping[str, float], few_channels: bool
) -> Iterator[Compared]:
    """Revise the comparisons of patterns, given each phase's mean link in the study and in the variant.

    Subtracting a mean puts two large groups in opposition, which most measures take for a link. So a pattern fails only
    where the mean link falls. With `few_channels` that opposition is always there, and groups can only vanish.
    """
    for each in found:
        if each.topic not in _OF_PATTERNS or each.holds is not False:
            yield each
            continue
        phases = [phase for phase in each.phases or own if phase in own and phase in other]
        largest = max((own[phase] for phase in phases), default=0)
        left = 1 - max(own[phase] - other[phase] for phase in phases) / largest if largest > 0 else np.nan
        if each.topic in _OF_GROUPS:
            each = each._replace(vanishes=bool(left < LEFT))
        is_undecided = left >= _UNTOUCHED or (few_channels and each.topic in _OF_GROUPS and not each.vanishes)
        yield each._replace(holds=None, vanishes=False) if is_undecided else each
