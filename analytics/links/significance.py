"""From surrogate p-values to the links that count as real."""

import math
import warnings
from typing import Literal

import numpy as np
import xarray as xr

from ...framework.errors import DataWarning, InputError, finite
from ..stats.correction import false_discovery
from ..tensors import Tensor


def significant(
    p_values: xr.DataArray, alpha: float = 0.05, correction: Literal["fdr_bh", "fdr_by"] | None = "fdr_bh"
) -> xr.DataArray:
    """Tell which links, or channels, are significant in each window.

    Parameters
    ----------
    p_values : DataArray
        ``result["<name>_p"]``, from ``compute(..., surrogates=N)``.
    alpha : float
        The false discovery rate within each window; without a correction, the level of each test.
    correction : {"fdr_bh", "fdr_by", None}
        Benjamini and Hochberg's, or Benjamini and Yekutieli's, which holds under any dependence.

    Returns
    -------
    DataArray of bool
        False where there is no p-value. A symmetric measure's pairs are counted once.
    """
    if "p_values_of" not in getattr(p_values, "attrs", {}):
        raise InputError('Pass p-values, such as result["s_p"]. They come from compute(..., surrogates=N).')
    if not 0 < finite("alpha", alpha) < 1 or correction not in ("fdr_bh", "fdr_by", None):
        raise InputError('alpha must lie between 0 and 1, and correction be "fdr_bh", "fdr_by" or None.')
    plain = p_values.copy(deep=False)
    measure = plain.attrs.pop("p_values_of")
    tensor = Tensor(plain)
    mirrored = tensor.is_pair and not tensor.traits.directed
    smallest = 1 / (plain.attrs["surrogates"] + 1)
    found, most_tests, blocked = np.zeros(tensor.array.shape, dtype=bool), 0, 0
    for verdict, p in zip(found, (p for block in tensor.blocks() for p in block), strict=True):
        tested = np.triu(~np.isnan(p)) if mirrored else ~np.isnan(p)
        if tested.any():
            verdict[tested] = (false_discovery(p[tested], correction == "fdr_by") if correction else p[tested]) <= alpha
            verdict |= verdict.T & mirrored
            most_tests = max(most_tests, int(tested.sum()))
            blocked += bool(not verdict.any() and (p[tested] <= smallest * 1.001).any())
    if blocked or smallest > alpha:
        dependence = (1 / np.arange(1, most_tests + 1)).sum() if correction == "fdr_by" else 1
        needed = math.ceil((most_tests * dependence if correction else 1) / alpha - 1e-9) - 1
        remedy = (
            f"A single link needs at least {needed:,} surrogates to pass on its own."
            if needed <= tensor.window * plain.attrs.get("sfreq", 0) / 5 or not tensor.is_pair  # so many always fit
            else "A window holds too few shifts for a single link to pass on its own. Test over a phase's windows "
            "instead, with compute(..., chance=True) and interdep.links."
        )
        warnings.warn(
            f"{measure}: {plain.attrs['surrogates']} surrogates give no p-value below {smallest:.3g}, which is too "
            f"coarse for alpha={alpha:g} in {len(found) if smallest > alpha else blocked} of {len(found)} windows. "
            f"{remedy}",
            DataWarning,
            stacklevel=2,
        )
    result = tensor.array.copy(data=found).rename(f"{measure}_significant")
    result.attrs = {"alpha": alpha, "correction": correction or "none"}
    return result if "time" in p_values.dims else result.squeeze("time")
