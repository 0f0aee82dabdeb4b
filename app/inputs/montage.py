"""Tells whether a recording's channels share one reference, which a mean over the channels can estimate."""

import re
from collections.abc import Sequence

from ...framework.recordings.electrodes.contacts import sites_from_names
from ...plugins.baselines.reference_free import FEWEST_CHANNELS_TO_LEAD

#: The references that subtract one signal from all channels. None is the recorded one.
_COMMON = (None, "average", "weighted")
#: The names that FreeSurfer and MNE-Python give to cortical regions and to independent components.
_SOURCE = re.compile(r"^[lr]h\.|^ctx[-_]|[-_][lr]h$|^ICA\d{3}$")


def why_no_common_reference(channels: Sequence[str], reference: str | None) -> str:
    """Say why a mean over these channels does not estimate a reference, or return "" if it does."""
    if reference not in _COMMON:
        return f"the {reference} reference is not common to all channels"
    if 2 * sum(site.is_difference for site in sites_from_names(channels)) > len(channels):
        return "the montage is bipolar"
    if 2 * sum(bool(_SOURCE.search(name)) for name in channels) > len(channels):
        return "the channels are source signals"
    if len(channels) < FEWEST_CHANNELS_TO_LEAD:
        return f"there are fewer than {FEWEST_CHANNELS_TO_LEAD} channels"
    return ""
