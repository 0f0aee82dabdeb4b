"""Whether the electrodes' layout is all that is behind a phase's groups."""

import math
from dataclasses import replace

import numpy as np

from ....framework.arrays import Array
from ...layout.distances import Distances
from ...layout.model import layout_fit
from ...tensors import mean_of_known
from ..stretches import Stretches
from .coupling import contrasts, p_above_zero

#: The groups' contrast goes beyond the layout if `MOSTLY` of it is left after the fit, or `PARTLY` and that is
#: significant. The fit's own small errors repeat too, so significance alone would pass a smooth field.
MOSTLY, PARTLY = 0.5, 0.06
#: Removing the common signal distorts a smooth field. The fit then leaves up to a tenth of its groups' contrast.
REFERENCE_FREE_MISFIT = 0.15
#: Groups beyond distance count if their contrast is this many standard deviations of the links.
SIZEABLE = 0.1
#: No link is divided by less than this share of the mean root, which would blow up its noise.
_LEAST_ROOT = 0.5


def less_fit(stretches: Stretches, fit: Array) -> Stretches:
    """Subtract the fit of the mean, scaled in each stretch to the strength of its own links."""
    shape, parts = np.nan_to_num(fit).ravel(), np.nan_to_num(stretches.parts).reshape(len(stretches.parts), -1)
    strengths = parts @ shape
    scales = strengths / strengths.mean() if strengths.min() > 0 else np.ones(len(parts))
    left = stretches.parts - (scales[:, None, None] * fit).astype(np.float32)
    return replace(stretches, mean=stretches.mean - fit, parts=left)


def less_fit_of_roots(stretches: Stretches, distances: Distances) -> Stretches:
    """Return the root of each mean link less the fit of those roots, with the stretches scaled to match.

    The fit errs most among the strong links of neighbours. On this scale those errors hide no weak, distant link.
    """
    roots = np.sqrt(np.maximum(stretches.mean, 0))
    fit = layout_fit(roots, distances)
    sums = np.maximum(roots + fit, _LEAST_ROOT * np.nanmean(roots) or 1)
    left = less_fit(stretches, fit**2)
    return replace(left, mean=left.mean / sums, parts=left.parts / sums.astype(np.float32))


def layout_tests(plain: Stretches, left: Stretches, held_out: list[Array], misfit: float) -> dict[str, float]:
    """Return the `layout_share` of the links' variance, and the share of the groups' contrast that is left.

    Both count only what repeats from one stretch to another, since noise is never explained. The test asks for more
    than the share `misfit` of the contrast.
    """
    if not held_out:
        return {}
    whole, rest = (contrasts(each.parts, held_out)[:, 1] for each in (plain, left))
    variance = _repeating_variance(plain.parts)
    return {
        "layout_share": float(np.clip(1 - _repeating_variance(left.parts) / variance, 0, 1)) if variance else math.nan,
        "beyond_layout": float(rest.mean() / whole.mean()) if whole.mean() > 0 else math.nan,
        "p_beyond_layout": p_above_zero((rest - misfit * whole)[:, None]),
    }


def size_beyond(plain: Stretches, left: Stretches, held_out: list[Array]) -> float:
    """Return the contrast of groups that were found beyond distance, in standard deviations of the plain links."""
    variance = _repeating_variance(plain.parts) if held_out else 0
    return float(contrasts(left.parts, held_out)[:, 1].mean() / math.sqrt(variance)) if variance else math.nan


def _repeating_variance(parts: Array) -> float:
    first, second = (mean_of_known(parts[start::2].astype(float), axis=0) for start in (0, 1))
    known = ~np.isnan(first + second)
    return max(0.0, float(np.cov(first[known], second[known])[0, 1])) if known.sum() > 2 else 0.0
