"""The measures that ran in bands, side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...framework.arrays import Array
from ..pooling import Pool
from ..tensors import mean_of_known
from .contrast import by_trial


def band_table(pools: Mapping[str, Pool], levels: Mapping[str, list[Array]]) -> pd.DataFrame:
    """List each banded measure's mean level in each phase, by measure and from the lowest band up."""
    rows = []
    for name, pool in pools.items():
        attrs = pool.tensors[0].array.attrs
        for phase, epochs in pool.phases.items():
            if epochs and "view_band" in attrs:
                means = [mean_of_known(each, axis=0) for each in by_trial(pool, phase, levels[name]).values()]
                mean = float(mean_of_known(np.array(means), axis=0))
                rows.append((name, attrs["measure"], attrs["view"], *attrs["view_band"], phase, mean))
    table = pd.DataFrame(rows, columns=["measure", "of", "band", "low_hz", "high_hz", "phase", "mean"])
    return table.sort_values(["of", "low_hz", "high_hz"], kind="stable", ignore_index=True)
