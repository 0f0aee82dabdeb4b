"""What looks wrong in a recording, judged from a few excerpts spread over it."""

from .finding import Finding
from .inspection import inspect_recording

__all__ = ["Finding", "inspect_recording"]
