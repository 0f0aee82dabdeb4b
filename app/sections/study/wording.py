"""A row of the effects in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....analytics.effects.engine import SIDES
from ...titles import opening
from ...wording import interval, p_value, sentences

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


def when(phase: str) -> str:
    """Say in which phase, or in which change between two."""
    if " - " in phase:
        return "in the change from {1} to {0}".format(*phase.split(" - ", 1))
    return f"in the {phase} phase" if phase not in ("", "all") else ""


def is_of_sides(effect: str) -> bool:
    """Tell whether an effect compares the two sides."""
    return tuple(effect.split(" - ")) in SIDES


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
    if " - " in row.effect:
        first, second = row.effect.split(" - ", 1)
        word = "on the {} side than on the {}" if is_of_sides(row.effect) else "in {} than in {}"
        claim = f"is {size} {'higher' if row.estimate >= 0 else 'lower'} {word.format(first, second)}"
    else:
        claim = f"{'rises' if row.estimate >= 0 else 'falls'} by {size} for each unit of {row.effect}"
    unit = "blocks of windows" if row.unit == "windows" else row.unit
    test = f"corrected {p_value(row.p_corrected)}" if pd.notna(row.p_corrected) else "not tested"
    return f"{subject} {', '.join(filter(None, [claim, when(row.phase)]))} ({row.n} {unit}, {test})."
