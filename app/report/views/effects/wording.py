"""A row of the effects in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....titles import opening
from ....wording import interval, p_value, sentences

_METRICS = {"switches": "switches of state per minute", "dwell": "dwell time", "eigenvector": "eigenvector centrality"}


def quantity(row: Any, titles: Mapping[str, str]) -> str:
    """Name what was tested: "coherence (alpha)", or "clustering by coherence (alpha)"."""
    title = titles[row.measure]
    return title if row.metric == "mean" else f"{_METRICS.get(row.metric, row.metric)} by {title}"


def place(row: Any) -> str:
    """Say where: "in the occipital region", "at O1", or nothing for the whole."""
    if row.item == "all":
        return ""
    if row.level == "two regions":
        return "between {} and {}".format(*row.item.split("|"))
    return {"region": f"in the {row.item} region", "channel": f"at {row.item}"}.get(row.level, f"of {row.item}")


def when(row: Any) -> str:
    """Say in which phase, or in which change between two, an effect between patients or sides was tested."""
    if row.to_phase:
        return f"in the change from {row.from_phase} to {row.to_phase}"
    return f"in the {row.phase} phase" if row.phase not in ("", "all") else ""


def compared(row: Any) -> str:
    """Name the two things that an effect compares, the first being the one that is higher or lower."""
    forms = {"sides": "on the {} side than on the {}", "groups": "in the group {} than in the group {}"}
    return forms.get(row.kind, "in {} than in {}").format(row.first, row.second)


def estimate_text(row: Any) -> str:
    """Write the estimate with its interval and unit."""
    return sentences(interval(row.estimate, row.low, row.high), row.scale)


def sentence(row: Any, titles: Mapping[str, str]) -> str:
    """State an effect, whether or not it is significant."""
    subject, ends = (
        opening(sentences(quantity(row, titles), place(row))),
        np.sign(row.estimate or 1) * np.array([row.low, row.high]),
    )
    size = sentences(interval(abs(row.estimate), *sorted(ends)), row.scale)
    if row.kind != "slope":
        claim = f"is {size} {'higher' if row.estimate >= 0 else 'lower'} {compared(row)}"
    else:
        claim = f"{'rises' if row.estimate >= 0 else 'falls'} by {size} for each unit of {row.effect}"
    unit = "blocks of windows" if row.unit == "windows" else row.unit
    test = f"corrected {p_value(row.p_corrected)}" if pd.notna(row.p_corrected) else "not tested"
    return f"{subject} {', '.join(filter(None, [claim, when(row)]))} ({row.n} {unit}, {test})."
