"""A user's table of electrodes, checked and completed from the channels' names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from .contacts import electrodes_from_names

_NUMBERS = ["contact", "x", "y", "z", "row", "column"]


def completed(channels: Sequence[str], electrodes: Any) -> pd.DataFrame:
    """Return a row for each channel, with `electrode` and all numeric columns. `electrodes` may be a Recording."""
    given = electrodes if isinstance(electrodes, pd.DataFrame) else getattr(electrodes, "electrodes", electrodes)
    table = electrodes_from_names(channels)
    if given is not None:
        if not isinstance(given, pd.DataFrame) or not ("electrode" in given or {"x", "y"} <= set(given)):
            raise InputError("electrodes must be a Recording, its .electrodes, or a DataFrame with columns x and y.")
        if lacking := [name for name in channels if name not in given.index]:
            raise InputError(f"electrodes has no row for {listing(lacking)}. Index it by the channels' names.")
        table = table.assign(**{str(k): v for k, v in given[~given.index.duplicated()].loc[list(channels)].items()})
    try:
        table = table.reindex(columns=["electrode", *_NUMBERS]).astype(dict.fromkeys(_NUMBERS, float))
    except ValueError:
        raise InputError(f"The columns {listing(_NUMBERS)} of electrodes must hold numbers.") from None
    return table.replace([np.inf, -np.inf], np.nan).assign(electrode=table["electrode"].fillna("").astype(str))


def has_position(table: pd.DataFrame) -> pd.Series:
    """Tell which channels have a position. Some files give every contact the same one, for want of any."""
    placed = table[["x", "y"]].notna().all(axis=1)
    return placed & (len(table.loc[placed, ["x", "y", "z"]].drop_duplicates()) > max(1, placed.sum() / 2))
