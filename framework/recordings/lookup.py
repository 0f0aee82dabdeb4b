"""Finds a recording's channels by the names that a user gives, and by what clinicians have marked."""

from .electrodes.matching import MARKS, Patterns, matches
from .recording import Recording, sites_of


def channels_named(recording: Recording, patterns: Patterns, flag: str) -> list[str]:
    """Return the channels that names or patterns stand for. A contact stands for each pair that it is in."""
    names = recording.channels
    return [names[index] for index in matches(patterns, names, flag, sites_of(recording))]


def marked_channels(recording: Recording) -> dict[str, list[str]]:
    """Return the channels with a contact that is marked as "onset_zone", and as "resected"."""
    sites = dict(zip(recording.channels, sites_of(recording), strict=True))
    return {
        mark: [name for name, site in sites.items() if any(mark in contact.marks for contact in site.contacts)]
        for mark in MARKS
    }
