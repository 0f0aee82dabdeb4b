"""What the layout explains of a matrix of links: link(i, j) = f(distance) × g(i) × g(j), with f falling.

The gain g stands for a contact's own noise, which weakens all of its links. Compare Expert et al. (2011).
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import isotonic_regression

from ...framework.arrays import Array
from .distances import Distances

_STEPS = 12
#: Distances that differ by less than this share are one class.
_CLASS_WIDTH = 0.04
#: Two classes have a level of their own, whatever that of the others is. The classes of distances follow them.
_UNKNOWN, _SHARING, _FIRST = 0, 1, 2
#: Coupling that keeps this share of its strength along a whole electrode does not fade with distance.
_FLAT = 0.5
#: Smooth fields as (power, reach), whose correlation is exp(−(distance / reach) ** power).
_FIELDS = ((1, 1.0), (1, 2.0), (1, 4.0), (1, 10.0), (2, 1.5), (2, 2.2), (2, 3.2), (2, 4.6), (2, 7.0))


def layout_fit(links: Array, distances: Distances) -> Array:
    """Fit a symmetric matrix, in which larger is stronger and NaN is unknown.

    Under an average reference, distant parts of a smooth field move in opposition, which links them again. So the
    order of links in some such fields is tried in place of the distance, and the best fit is kept.
    """
    known, size = ~np.isnan(links), np.nanmax(np.abs(links), initial=0)
    if not size:
        return links
    pairs = np.nonzero(np.triu(known, 1))
    values, (plain, *referenced) = links[pairs] / size, _orders(distances)
    first = _Fit(values, pairs, plain[pairs], np.ones(len(links))).improved(_STEPS // 2)
    tried = (_Fit(values, pairs, classes[pairs], first.gains).improved(1) for classes in (plain, *referenced))
    best = min(tried, key=_Fit.misfit).improved(_STEPS // 2)

    fit = np.full(links.shape, np.nan)
    fit[pairs] = fit.T[pairs] = size * (best.levels[best.classes] - best.unfaded()) * best.weights()
    return fit


class _Fit:
    """Alternates between the level of each class of distance and the gain of each channel."""

    def __init__(self, values: Array, pairs: tuple[Array, ...], classes: Array, gains: Array) -> None:
        self.values, self.pairs, self.classes, self.gains = values, pairs, classes, gains
        self.levels = self._levels()

    def improved(self, steps: int) -> "_Fit":
        (a, b), n = self.pairs, len(self.gains)
        for _ in range(steps):
            levels = self.levels[self.classes]
            from_a, from_b = levels * self.gains[b], levels * self.gains[a]
            products = np.bincount(a, from_a * self.values, n) + np.bincount(b, from_b * self.values, n)
            squares = np.bincount(a, from_a**2, n) + np.bincount(b, from_b**2, n)
            wanted = np.divide(products, squares, out=self.gains.copy(), where=squares > 0)
            # All gains move at once, so each goes half of the way.
            self.gains = np.sqrt(self.gains * np.maximum(wanted, 1e-3))
            self.levels = self._levels()
        return self

    def weights(self) -> Array:
        return self.gains[self.pairs[0]] * self.gains[self.pairs[1]]

    def misfit(self) -> float:
        return float(((self.values - self.levels[self.classes] * self.weights()) ** 2).sum())

    def unfaded(self) -> Array | float:
        """Return the coupling that all contacts of an electrode share, if it does not fade along the electrode.

        Where the distances between electrodes are unknown, distance cannot be said to explain that.
        """
        measured = self.classes >= _FIRST
        if not measured.any() or not (self.classes == _UNKNOWN).any():
            return 0.0
        near, far = np.quantile(self.levels[self.classes[measured]], [1, 0.1]) - self.levels[_UNKNOWN]
        return np.where(self.classes == _UNKNOWN, 0, far) if far > _FLAT * near else 0.0

    def _levels(self) -> Array:
        weights = self.weights()
        squares = np.bincount(self.classes, weights**2, _FIRST)
        levels = np.bincount(self.classes, weights * self.values, _FIRST) / np.where(squares > 0, squares, 1)
        if len(ordered := np.flatnonzero(squares[_FIRST:]) + _FIRST):
            levels[ordered] = isotonic_regression(levels[ordered], weights=squares[ordered], increasing=False).x
        return np.maximum(levels, 0)


@functools.lru_cache(1)
def _orders(distances: Distances) -> list[Array]:
    """Return each pair's class by distance, and then by its link in each field under an average reference."""
    orders = [_classes(distances.matrix, distances)]
    if distances.sharing.sum() == len(distances.sharing):  # no reference is left in a bipolar montage
        orders += [_classes(1 / np.maximum(each, 0.02), distances) for each in _referenced_fields(distances.matrix)]
    return orders


def _referenced_fields(apart: Array) -> Iterator[Array]:
    for power, reach in _FIELDS:
        field = np.nan_to_num(np.exp(-((apart / reach) ** power))) + 1.05 * np.eye(len(apart))
        field = field - field.mean(axis=0) - field.mean(axis=1, keepdims=True) + field.mean()
        sizes = np.sqrt(np.maximum(field.diagonal(), 1e-6))
        yield np.abs(field) / sizes / sizes[:, None]


def _classes(apart: Array, distances: Distances) -> Array:
    steps = np.log(np.clip(np.nan_to_num(apart), 0.1, 1e4) / 0.1) / math.log(1 + _CLASS_WIDTH)
    classes = np.where(np.isnan(distances.matrix), _UNKNOWN, _FIRST + steps.round().astype(int))
    return np.where(distances.sharing, _SHARING, classes).astype(np.int16)
