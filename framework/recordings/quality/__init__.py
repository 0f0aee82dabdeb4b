"""What looks wrong in a recording, judged from a few excerpts spread over it."""

from .finding import Finding
from .inspection import inspect_recording
from .mains import MainsEvidence, mains_evidence, mains_frequencies

__all__ = ["Finding", "MainsEvidence", "inspect_recording", "mains_evidence", "mains_frequencies"]
