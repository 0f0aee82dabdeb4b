"""The three designs behind every effect. Each fits all columns at once, as observed and under rearrangements.

Values have a row per unit, and NaN where a unit lacks a column.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...framework.arrays import Array
from ..tensors import mean_of_known

PERMUTATIONS = 2048
_VALUES_PER_BATCH = 2**19
#: A spread below this share of the sum of squares is rounding.
_ROUNDING = 1e-13


class Fit(NamedTuple):
    """Estimates with their standard errors and degrees of freedom, as (arrangements, columns)."""

    estimate: Array
    error: Array
    freedom: Array

    @property
    def t(self) -> Array:
        """Student's t, and zero where there is no test."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(self.estimate / self.error, nan=0, posinf=0, neginf=0)

    @property
    def z(self) -> Array:
        """The size of t as a normal deviate (Wallace 1959), so that columns with few units do not own the maximum."""
        freedom = np.fmax(self.freedom, 1)
        return np.sqrt(freedom * np.log1p(self.t**2 / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)


class Design(Protocol):
    """`arrangements` begins with the observed one. No corrected p can be below `smallest_p`."""

    values: Array
    arrangements: Array
    smallest_p: float

    def fit(self, arrangements: Array) -> Fit: ...


def rearranged(design: Design) -> Iterator[Fit]:
    """Fit all arrangements, a batch at a time."""
    size = max(1, _VALUES_PER_BATCH // max(design.values.shape))
    for first in range(0, len(design.arrangements), size):
        yield design.fit(design.arrangements[first : first + size])


class Paired:
    """Student's test of differences within units. An arrangement gives each unit a sign."""

    def __init__(self, differences: Array, rng: np.random.Generator) -> None:
        self.values, n = differences, len(differences)
        if 2 ** (n - 1) <= PERMUTATIONS:  # turning all signs changes no two-sided test
            self.arrangements = np.array([(1, *signs) for signs in itertools.product((1.0, -1.0), repeat=n - 1)])
        else:
            self.arrangements = np.vstack([np.ones(n), rng.choice((1.0, -1.0), (PERMUTATIONS - 1, n))])
        self.smallest_p = 1 / len(self.arrangements)
        self._filled, self._n = np.nan_to_num(differences), (~np.isnan(differences)).sum(axis=0)
        self._squares = (self._filled**2).sum(axis=0)

    def fit(self, arrangements: Array) -> Fit:
        mean, variance = _mean_and_its_variance(self._n, arrangements @ self._filled, self._squares)
        return Fit(mean, np.sqrt(variance), self._n[None] - 1.0)


class Unpaired:
    """Welch's test of the units marked `first` less the others. An arrangement marks other units."""

    def __init__(self, values: Array, first: Array, rng: np.random.Generator) -> None:
        self.values = values
        self.arrangements, self.smallest_p = _choices(first, rng)
        centred = np.nan_to_num(values - mean_of_known(values, 0))
        self._sums = (~np.isnan(values)).astype(float), centred, centred**2

    def fit(self, arrangements: Array) -> Fit:
        inside = [arrangements @ each for each in self._sums]
        outside = [each.sum(axis=0) - own for each, own in zip(self._sums, inside, strict=True)]
        (a, u), (b, v) = _mean_and_its_variance(*inside), _mean_and_its_variance(*outside)
        with np.errstate(divide="ignore", invalid="ignore"):
            return Fit(a - b, np.sqrt(u + v), (u + v) ** 2 / (u**2 / (inside[0] - 1) + v**2 / (outside[0] - 1)))


class Linear:
    """The least-squares slope along `predictor`, beside `covariates`. For two groups alone it is Student's test.

    An arrangement reorders the residuals of the covariates' own fit (Freedman and Lane 1983).
    """

    def __init__(self, values: Array, predictor: Array, covariates: Array, rng: np.random.Generator) -> None:
        self.values, n = values, len(values)
        others = (covariates - covariates.mean(axis=0)) / np.where(
            covariates.std(axis=0) > 0, covariates.std(axis=0), 1
        )
        self._size = predictor.std()
        self._model = np.column_stack([(predictor - predictor.mean()) / self._size, np.ones(n), others])
        if set(predictor) == {0, 1} and not covariates.size:
            marks, self.smallest_p = _choices(predictor == 1, rng)
            self.arrangements = np.where(marks == 1, np.argmax(predictor), np.argmin(predictor))
        else:
            every = math.factorial(n) <= PERMUTATIONS
            drawn = itertools.chain([range(n)], (rng.permutation(n) for _ in range(PERMUTATIONS - 1)))
            self.arrangements = np.array(list(itertools.permutations(range(n)) if every else drawn))
            self.smallest_p = 1 / len(self.arrangements)
        patterns, kinds = np.unique(np.packbits(~np.isnan(values), axis=0).T, axis=0, return_inverse=True)
        self._parts = []
        for kind in range(len(patterns)):
            columns = np.flatnonzero(kinds.ravel() == kind)
            rows = np.flatnonzero(~np.isnan(values[:, columns[0]]))
            if len(rows) > self._model.shape[1]:
                own, nuisance = values[np.ix_(rows, columns)], self._model[rows, 1:]
                left = own - nuisance @ np.linalg.lstsq(nuisance, own)[0]
                self._parts.append((rows, columns, np.where(np.abs(left) > _ROUNDING * np.abs(own).max(0), left, 0)))

    def fit(self, arrangements: Array) -> Fit:
        found = Fit(*np.full((3, len(arrangements), self.values.shape[1]), np.nan))
        for rows, columns, left in self._parts:
            model = self._model[arrangements[:, rows]]
            nuisance, squares = model[..., 1:], (left**2).sum(axis=0)
            # An orthonormal basis of the covariates, of which some may be constant among these units.
            sizes, directions = np.linalg.eigh(nuisance.mT @ nuisance)
            basis = nuisance @ (directions / np.sqrt(np.where(sizes > 1e-9, sizes, np.inf))[:, None])
            own = (model[..., :1] - basis @ (basis.mT @ model[..., :1]))[..., 0]
            length = (own**2).sum(axis=1, keepdims=True)
            length[length < 1e-9] = np.nan
            slope, freedom = own @ left / length, len(rows) - 1.0 - (sizes > 1e-9).sum(axis=1, keepdims=True)
            explained = slope**2 * length + sum((basis[..., each] @ left) ** 2 for each in range(basis.shape[2]))
            error = np.sqrt(np.maximum(squares - explained, _ROUNDING * squares) / freedom / length)
            for whole, part in zip(found, (slope / self._size, error / self._size, freedom), strict=True):
                whole[:, columns] = part
        return found


def _mean_and_its_variance(n: Array, total: Array, squares: Array) -> tuple[Array, Array]:
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.maximum(squares - total**2 / n, _ROUNDING * squares)
        return total / np.where(n > 0, n, np.nan), spread / np.where(n > 1, n * (n - 1), np.nan)


def _choices(marked: Array, rng: np.random.Generator) -> tuple[Array, float]:
    """Return all ways to mark as many units, or a random choice of them, with the smallest p that they allow."""
    n, count = len(marked), int(marked.sum())
    if (ways := math.comb(n, count)) > PERMUTATIONS:
        return np.vstack([marked, rng.permuted(np.tile(marked, (PERMUTATIONS - 1, 1)), axis=1)]) * 1.0, 1 / PERMUTATIONS
    marks = np.zeros((ways, n))
    np.put_along_axis(marks, np.argsort(~marked)[np.array(list(itertools.combinations(range(n), count)))], 1, axis=1)
    return marks, (2 if 2 * count == n else 1) / ways
