"""Which effects a study has, and the design of each."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...framework.arrays import Array
from ..comparison.contrast import effect_name
from .designs import Design, Linear, Paired, Unpaired
from .participants import Between


@dataclass(frozen=True)
class Cube:
    """`values` as (phases, units, columns), with NaN for what a unit lacks."""

    phases: list[str]
    units: list[str]
    values: Array

    def steps(self) -> Iterator[tuple[str, Array, Array]]:
        """Yield each difference of two phases by name, with the values of the one and of the other."""
        for (a, first), (b, second) in itertools.combinations(zip(self.phases, self.values, strict=True), 2):
            name, sign = effect_name(a, b)
            yield (name, second, first) if sign > 0 else (name, first, second)

    def with_changes(self) -> tuple[list[str], Array]:
        """Lay each phase and each change between phases side by side, as (units, those × columns)."""
        changes = {name: difference(a, b) for name, a, b in self.steps()}
        return [*self.phases, *changes], np.hstack([*self.values, *changes.values()])


@dataclass(frozen=True)
class Question:
    """An effect. The design's columns are the cube's, once for each of `phases`."""

    effect: str
    phases: list[str]
    design: Design


def of_phases(cube: Cube, rng: np.random.Generator) -> Iterator[Question]:
    """Compare each two phases: within units if two or more have both, and otherwise between units."""
    for name, first, second in cube.steps():
        in_first, in_second = has_values(first), has_values(second)
        if (both := in_first & in_second).sum() > 1 or not (in_first ^ in_second).any():
            if both.any():
                yield Question(name, [""], Paired(difference(first, second)[both], rng))
        elif in_first.any() and in_second.any():
            values = np.vstack([first[in_first], second[in_second]])
            yield Question(name, [""], Unpaired(values, np.arange(len(values)) < in_first.sum(), rng))


def of_patients(cube: Cube, effects: Sequence[Between], rng: np.random.Generator) -> Iterator[Question]:
    """Test between patients, in each phase and on each change between phases."""
    for between in effects:
        (phases, values), (taken, predictor, covariates) = cube.with_changes(), between.of(cube.units)
        if len(set(predictor)) > 1:
            yield Question(between.effect, phases, Linear(values[taken], predictor, covariates, rng))


def against_zero(effect: str, cube: Cube, rng: np.random.Generator) -> Iterator[Question]:
    """Test a difference that each unit has within itself, in each phase and on each change between phases."""
    phases, values = cube.with_changes()
    if has_values(values).sum() > 1:
        yield Question(effect, phases, Paired(values[has_values(values)], rng))


def difference(first: Array, second: Array) -> Array:
    """Subtract, and take mere rounding for no difference."""
    return np.where(np.abs(first - second) <= 1e-12 * np.abs(first), 0, first - second)


def has_values(values: Array) -> Array:
    """Mark the units that have any value."""
    return ~np.asarray(np.isnan(values).all(axis=1))
