"""Whether coupling is behind the groups, and whether they have borders."""

import math

import numpy as np
import scipy.special

from ...framework.arrays import Array
from ..tensors import RunningMean
from .averaged import split_mean

_FEWEST_STRETCHES = 3
#: Groups whose `border` is at least this only cut up a smooth gradient.
NO_BORDER = 0.85


def coupling_p_value(parts: Array, n_clusters: int, rng: np.random.Generator) -> float:
    """Test that the excess is larger within groups than between them, on stretches (stretches, channels, channels).

    Each stretch is scored with groups that were found from earlier ones alone. Without coupling each
    score therefore averages zero, and Student's t holds for their mean.
    """
    if len(parts) < _FEWEST_STRETCHES or n_clusters < 2:
        return math.nan
    earlier, scores, labels = RunningMean(), [], np.zeros(0)
    for index, part in enumerate(parts[1:], 1):
        earlier.add(parts[index - 1 : index])
        if index < 4 or index % 4 == 0:
            labels = split_mean(earlier.value, n_clusters, rng)
        known = ~np.isnan(part) & (labels >= 0) & (labels >= 0)[:, None]
        same = labels == labels[:, None]
        within, between = part[known & same], part[known & ~same]
        scores.append(float(within.mean() - between.mean()) if len(within) and len(between) else 0.0)
    error = np.std(scores, ddof=1) / math.sqrt(len(scores))
    if not error:
        return float(scores[0] <= 0)
    return float(scipy.special.stdtr(len(scores) - 1, -np.mean(scores) / error))


def border(mean: Array, labels: Array) -> float:
    """Return the strongest links out of a group over the strongest across its middle, for the most distinct group.

    It is near 1 where coupling fades smoothly with distance, since one cut is then as good as any other.
    """
    links, ratios = np.fmax(mean, 0), []
    for group in np.unique(labels[labels >= 0]):
        inside, outside = np.flatnonzero(labels == group), np.flatnonzero((labels >= 0) & (labels != group))
        if len(inside) < 2 or not len(outside):
            continue
        first, second = np.array_split(inside[_along(links[np.ix_(inside, inside)])], 2)
        count = math.isqrt(min(len(second), len(outside)))  # about the contacts along a cut through a sheet
        leaving, crossing = (_strongest(links[np.ix_(*sides)], count) for sides in ((inside, outside), (first, second)))
        ratios.append(leaving / crossing if crossing else math.inf)
    return min(ratios) if np.isfinite(ratios).any() else math.nan


def _along(links: Array) -> Array:
    """Order channels along the direction in which their links are weakest (Fiedler 1973)."""
    links = links + 1e-9 * (links.max() or 1)
    scale = links.sum(axis=1) ** -0.5
    return np.argsort(np.linalg.eigh(links * scale * scale[:, None])[1][:, -2] * scale, kind="stable")


def _strongest(links: Array, count: int) -> float:
    return float(np.sort(links, axis=None)[-count:].mean())
