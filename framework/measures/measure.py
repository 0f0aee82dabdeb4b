"""The interface that every measure implements."""

import copy
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Literal, Self

import numpy as np

from ..arrays import Array
from .window import Sample, Window


class Measure:
    """A measure of dependence between channels, or of each channel alone.

    Subclass it as a frozen dataclass whose fields are the parameters. Set `name` and write
    `compute`; all else has a default. Traits are class attributes, written without annotation.

    Attributes
    ----------
    name : str
        Letters, digits and underscores.
    kind : {"pair", "channel"}
        Whether `compute` returns a ``[source, target]`` matrix or one value per channel.
    directed : bool
        False promises a symmetric matrix.
    range : (low, high)
        Bounds of the values.
    affinity : {"magnitude", "positive", "ratio", "inverse"}
        Which values are strong, and how they become a non-negative affinity: the absolute value;
        the value, cut at zero; v / (1 + v) for an unbounded ratio; or, where small is strong as
        in a distance, a falling exponential. Surrogate tests and rankings look the same way.
    cluster_with : str
        If the measure is no similarity, the name of one that is. Clustering then refuses.
    pairwise : bool
        True promises that a pair's value ignores all other channels, which makes surrogates cheaper.
    direction : str
        What it means that ``[a, b]`` exceeds ``[b, a]``.
    unit : str
        The unit of the values, if they have one.
    reference : str
        What to cite.
    learned : mapping
        What `learn` returned. The runner sets it.
    """

    name: ClassVar[str]
    kind: ClassVar[Literal["pair", "channel"]] = "pair"
    directed: ClassVar[bool] = False
    range: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    affinity: ClassVar[Literal["magnitude", "positive", "ratio", "inverse"]] = "magnitude"
    cluster_with: ClassVar[str] = ""
    pairwise: ClassVar[bool] = False
    direction: ClassVar[str] = ""
    unit: ClassVar[str] = ""
    reference: ClassVar[str] = ""

    learned: Mapping[str, Any] = MappingProxyType({})
    _label = ""

    def compute(self, window: Window) -> Array:
        """Return shape (sources, targets) for a pair measure, or (channels,) for a channel measure.

        Several windows are computed at once in threads, so keep no state on `self`. Where a value
        cannot be computed, return NaN and call `Window.explain_nan`.
        """
        raise NotImplementedError

    def resolve(self, sfreq: float, n_samples: int) -> Self:
        """Return the measure with its defaults filled in for this rate. Raise `InputError` for too short a window."""
        return self

    def learn(self, sample: Sample) -> Mapping[str, Any]:
        """Learn from the recording, once, before the windows. Return arrays or plain values by name.

        They come back as `learned`, and are saved with the result.
        """
        return {}

    def compute_shifted(self, window: Window, shift: int) -> Array:
        """Return the matrix in which each row's source, and nothing else, is rotated by `shift` samples.

        This is the surrogate of a pair measure. Override it only to reuse work.
        """
        data, names, n = window.data, window.channels, len(window.channels)
        rotated = np.roll(data, shift, axis=1)
        if self.pairwise:
            return np.asarray(self.compute(Window(np.vstack([rotated, data]), window.sfreq, names * 2)))[:n, n:]
        return np.array([row_with_source_replaced(self, window, source, rotated[source]) for source in range(n)])


def row_with_source_replaced(measure: Measure, window: Window, source: int, signal: Array) -> Array:
    """Compute the links from `source`, with `signal` in its place."""
    data = window.data.copy()
    data[source] = signal
    return np.asarray(measure.compute(Window(data, window.sfreq, window.channels)))[source]


def label_of(measure: Measure) -> str:
    """Return the name of the measure's variable in a result."""
    return measure._label or measure.name


def attach(measure: Measure, label: str, learned: Mapping[str, Any] | None = None) -> Measure:
    """Copy a measure, frozen or not, giving it a label and what it has learned."""
    attached = copy.copy(measure)
    object.__setattr__(attached, "_label", label)
    object.__setattr__(attached, "learned", dict(learned or {}))
    return attached
