"""Read a recording from a file, an MNE Raw, a DataFrame or an array."""

from .folders import recordings_in
from .formats.dispatch import is_recording_folder
from .marks.seizures import AmbiguousSeizures
from .reading import read

__all__ = ["AmbiguousSeizures", "is_recording_folder", "read", "recordings_in"]
