"""Which of a patient's recordings can be pooled."""

from collections import Counter
from dataclasses import replace

from ...framework.errors import listing
from ..sections.subjects.recorded import Recorded, with_channels


def of_one_montage(recordings: list[Recorded]) -> tuple[list[Recorded], dict[str, str]]:
    """Keep the recordings that share most of their channels with the patient's usual ones, and say why not the rest.

    Names that differ only in case take one spelling.
    """
    sets = [frozenset(name.lower() for name in each.channels) for each in recordings]
    counts = Counter(name for names in sets for name in names)
    usual = max(sets, key=lambda names: (sum(counts[name] for name in names) / len(names), len(names)))
    usual = max((names for names in sets if usual <= names), key=sets.count)
    spelled: dict[str, str] = {}
    kept, apart = [], {}
    for each, names in zip(recordings, sets, strict=True):
        if names != usual and (2 * len(names & usual) < max(len(names), len(usual)) or len(names & usual) < 2):
            apart[each.name] = (
                f"It has another montage ({listing(each.channels, 4)}), with only {len(names & usual)} of the "
                f"patient's {len(usual)} usual channels. Its own result is stored, but not pooled."
            )
        elif len(names) < len(each.channels):  # here case tells two channels apart
            kept.append(each)
        else:
            kept.append(_renamed(each, {name: spelled.setdefault(name.lower(), name) for name in each.channels}))
    return kept, apart


def _renamed(recorded: Recorded, names: dict[str, str]) -> Recorded:
    facts = replace(
        recorded.facts,
        onset_zone=[names[name] for name in recorded.facts.onset_zone],
        resected=[names[name] for name in recorded.facts.resected],
        regions={names[name]: region for name, region in recorded.facts.regions.items()},
    )
    return replace(recorded, raw=with_channels(recorded.raw, list(names.values())), facts=facts)
