"""A map in 16 bits, in which the kernels do twice the work per instruction, and do it exactly.

The weights of a trained map are whole multiples of one step. No unit lies more than 2¹⁴ steps from
the origin, so that a difference fits 16 bits and a squared distance 32.
"""

import numpy as np

from ...framework.arrays import Array


def step_of(units: Array) -> Array:
    """Return the step, a power of two, of maps (..., units, dim), with the shape (..., 1, 1)."""
    longest = np.sqrt(np.einsum("...d,...d->...", units, units).max(axis=-1))
    return np.ldexp(1.0, np.frexp(1.01 * longest)[1] - 14)[..., None, None]


def in_steps(units: Array) -> Array:
    """Count the weights of maps (..., units, dim) in their steps."""
    return np.rint(units / step_of(units))


def paired(steps: Array) -> Array:
    """Hold each two coordinates in one int32, as `lanes.halves` does. An odd one out is paired with zero."""
    *shape, dim = steps.shape
    halves = np.zeros((*shape, dim + dim % 2), dtype=np.int16)
    halves[..., :dim] = steps
    return halves.view(np.int32)
