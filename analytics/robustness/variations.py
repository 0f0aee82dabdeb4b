"""The other settings under which a subject's findings are checked by default."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..analysis import Analysis, Result
from ..comparison.analysis import CONTRAST
from ..groups.analysis import GROUPS, LEAD
from ..network.analysis import GRAPH_STEPS
from ..seizures.analysis import REPEATS
from ..subject import Subject
from .common_signal import seen_band

#: Hz: where the lower band ends and the upper one begins, at a usual and at a slow sampling rate.
_BETWEEN_BANDS, _AT_A_SLOW_RATE = 30.0, 13.0


@dataclass(frozen=True)
class Variation:
    """One other `value` of one `setting`, both as text for the tables.

    Attributes
    ----------
    changes : the settings that the variant changes, by name
    measures : the measures whose parameter it changes; only their findings are compared
    view : a band that the measure is limited to
    compared : for a default check, the analyses that are compared; it computes no measure but the leading one
    """

    setting: str
    value: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    measures: tuple[str, ...] = ()
    view: str = ""
    compared: tuple[str, ...] = ()

    @property
    def is_asked(self) -> bool:
        """Whether the user asked for it. The variant is then a whole study, and all findings are compared."""
        return not self.compared


def _default_variations(
    subject: Subject,
    lead: Result[str],
    *,
    reference: str | None,
    window: float,
    density: float,
    threshold: float | None,
) -> Result[list[Variation]]:
    pool = subject.pools[lead.data]
    if not (pool.tensors[0].is_pair or subject.phases[1:]):
        return Result([])
    compared, found = (GROUPS.name, REPEATS.name, CONTRAST.name), []
    for name in (name for name in _references(subject) if name != (reference or "none")):
        found.append(Variation("reference", name, {"reference": None if name == "none" else name}, compared=compared))
    found += [
        Variation("window", f"{each:g}", {"window": each}, compared=compared) for each in (window / 2, window * 2)
    ]
    if not pool.tensors[0].array.attrs.get("view"):
        attrs = subject.recordings[0].raw.attrs
        low, high = seen_band(attrs["sfreq"], attrs["preprocessing"])
        middle = _BETWEEN_BANDS if high >= 1.5 * _BETWEEN_BANDS else _AT_A_SLOW_RATE
        for band in (f"{max(low, math.ceil(2 / window)):g}-{middle:g}", f"{max(low, middle):g}-{high:g}"):
            found.append(Variation("band", band, view=band, compared=compared))
    for each in (each for each in (density / 2, density * 2) if each <= 1 and threshold is None):
        found.append(Variation("density", f"{each:g}", {"density": each}, compared=(GRAPH_STEPS.name,)))
    return Result(found)


def _references(subject: Subject) -> Iterator[str]:
    """Yield the references that apply to the montage. A bipolar one has none."""
    distances = subject.distances
    if distances and distances.sharing.sum() > len(subject.channels):
        return
    yield from ("none", "average")
    if distances:
        yield "laplacian"
    if distances and subject.electrodes["electrode"].nunique() > 1:
        yield "shaft"


DEFAULT_VARIATIONS = Analysis(
    "default_variations", _default_variations, [LEAD], ["reference", "window", "density", "threshold"]
)
