"""Read a recording from a file, an MNE Raw, a DataFrame or an array."""

from .marks.seizures import AmbiguousSeizures
from .reading import read

__all__ = ["AmbiguousSeizures", "read"]
