"""The settings that the state-space kernels read."""

from typing import NamedTuple


class Geometry(NamedTuple):
    """How delay vectors are made and compared. `apart` is the Theiler window in vectors."""

    dim: int
    delay: int
    stride: int
    n_vectors: int
    apart: int
    neighbors: int
    shift: int
    maximum: bool
    squared: bool
