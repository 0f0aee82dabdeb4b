"""Whether coupling is behind the groups, and whether they have borders."""

import math

import numpy as np

from ....framework.arrays import Array
from ...stats.student import Fit
from ...tensors import RunningMean
from ..averaged import sparsified, split_mean

_FEWEST_STRETCHES = 3
#: From this `border` on, groups have no sharp one. With this `evenness` too, they only cut up a smooth gradient.
NO_BORDER, EVEN = 0.7, 0.7


def held_out_groups(parts: Array, n_clusters: int, rng: np.random.Generator) -> list[Array]:
    """Return groups for each of `Stretches.parts` but the first, found from earlier ones alone. Too few give none."""
    if len(parts) < _FEWEST_STRETCHES or n_clusters < 2:
        return []
    earlier, found = RunningMean(), list[Array]()
    for index in range(1, len(parts)):
        earlier.add(parts[index - 1 : index])
        found.append(split_mean(earlier.value, n_clusters, rng) if index < 4 or index % 4 == 0 else found[-1])
    return found


def coupling_p_value(parts: Array, held_out: list[Array]) -> float:
    """Test that the excess within groups is above zero and above that between them.

    No stretch had a part in finding the groups that score it. Without coupling each score
    therefore averages zero, and Student's t holds for their mean. The larger of the two p counts.
    """
    return p_above_zero(contrasts(parts, held_out)) if held_out else math.nan


def contrasts(parts: Array, held_out: list[Array]) -> Array:
    """Return each stretch's mean link within its groups, and that less the mean link between them."""
    scores = []
    for part, labels in zip(parts[1:], held_out, strict=True):
        known = ~np.isnan(part) & (labels >= 0) & (labels >= 0)[:, None]
        same = labels == labels[:, None]
        within, between = part[known & same], part[known & ~same]
        scores.append((within.mean(), within.mean() - between.mean()) if len(within) and len(between) else (0, 0))
    return np.array(scores, dtype=float)


def p_above_zero(scores: Array) -> float:
    """Return the largest one-sided p of Student's t among the columns."""
    return float(Fit.of_mean(np.asarray(scores, dtype=float)).p_above_zero.max())


def border(mean: Array, labels: Array) -> float:
    """Compare the links out of a group with those across its own middle, for the most distinct group.

    It is near 1 where coupling fades smoothly with distance, since one cut is then as good as any other.
    Small groups show a border in their strongest links, and large ones in the sum, so the lower ratio counts.
    """
    links, ratios = np.fmax(mean, 0), []
    if not links.any():
        return math.nan
    sparse = sparsified(np.fmax(mean - np.nanmedian(mean), 0))
    groups = [np.flatnonzero(labels == number) for number in np.unique(labels[labels >= 0])]
    for inside in (each for each in groups if len(each) > 1 and len(groups) > 1):
        others = [each for each in groups if each is not inside]
        halves = np.array_split(inside[_along(links[np.ix_(inside, inside)])], 2)
        outward, across = np.ix_(inside, np.concatenate(others)), np.ix_(*halves)
        count = math.isqrt(min(len(halves[1]), outward[1].size))  # about the contacts along a cut through a sheet
        cuts = [
            (_strongest(links[outward], count), _strongest(links[across], count)),
            (max(sparse[np.ix_(inside, each)].sum() for each in others), sparse[across].sum()),
        ]
        ratios += [leaving / crossing for leaving, crossing in cuts if crossing]
    return min(ratios, default=math.nan)


def evenness(mean: Array) -> float:
    """Return the 10th over the 90th percentile of each channel's strongest link, near 1 on a smooth gradient."""
    low, high = np.quantile(np.fmax(mean, 0).max(axis=1)[~np.isnan(mean).all(axis=1)], [0.1, 0.9])
    return float(low / high) if high else math.nan


def _along(links: Array) -> Array:
    """Order channels along the direction in which their links are weakest (Fiedler 1973)."""
    links = links + 1e-9 * (links.max() or 1)
    scale = links.sum(axis=1) ** -0.5
    return np.argsort(np.linalg.eigh(links * scale * scale[:, None])[1][:, -2] * scale, kind="stable")


def _strongest(links: Array, count: int) -> float:
    return float(np.sort(links, axis=None)[-count:].mean())
