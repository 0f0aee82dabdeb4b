"""Renumbers groups to agree with earlier ones. A negative label means no group, and stays."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...framework.arrays import Array


def overlap(labels: Array, reference: Array, size: int) -> Array:
    """Count the channels that each group shares with each of the reference's, as (size, size)."""
    both = (labels >= 0) & (reference >= 0)
    return np.bincount(labels[both].astype(int) * size + reference[both], minlength=size**2).reshape(size, size)


def renumbered(labels: Array, agreement: Array) -> Array:
    """Give the groups the numbers that make the sum of ``agreement[group, number]`` largest."""
    return np.where(labels >= 0, linear_sum_assignment(agreement, maximize=True)[1][labels], -1)


def matched(labels: Array, reference: Array) -> Array:
    """Renumber groups so that as many channels as possible keep their number in `reference`."""
    return renumbered(labels, overlap(labels, reference, max(labels.max(), reference.max(), 0) + 1))


def matched_in_turn(groupings: Sequence[Array]) -> list[Array]:
    """Match each grouping to the one before. One that repeats an earlier grouping takes that one's numbers."""
    done: list[Array] = []
    for labels in groupings:
        versions = [(matched(labels, earlier), earlier) for earlier in reversed(done)]
        repeats = [new for new, old in versions if ((new == old) | (new < 0) | (old < 0)).all()]
        done.append(repeats[0] if repeats else versions[0][0] if versions else labels)
    return done
