"""Open a source, choose its channels and find its seizures."""

from pathlib import Path
from typing import Any

from ..recording import Recording, from_signal
from .channels import Patterns, choose
from .edf import open_edf
from .gaps import Gapped
from .marks import find_bad_spans, find_seizures
from .raw import open_raw, raw_name
from .source import refusing


def read(
    source: Any,
    *,
    sfreq: float | None = None,
    events: Any = None,
    channels: Patterns = None,
    exclude: Patterns = None,
    seizures: Any = None,
) -> Recording:
    """Open an EDF file or an MNE Raw."""
    if hasattr(source, "ch_names"):
        name, opened = raw_name(source), open_raw(source)
    else:
        path = Path(source).absolute()
        with refusing(path.name, "EDF"):
            name, opened = path.name, open_edf(path)
    choice = choose(opened.traces, channels, exclude)
    signal = opened.pick(choice.indices)
    duration = signal.shape[1] / choice.sfreq
    bad_spans, notes = find_bad_spans(opened.marks, duration)
    if seizures is None:
        seizures, taken = find_seizures(opened.marks, duration, "the annotations")
        notes += taken
    return from_signal(
        signal,
        choice.sfreq,
        choice.names,
        seizures=seizures,
        bad_spans=bad_spans,
        gaps=signal.gaps(choice.sfreq) if isinstance(signal, Gapped) else [],
        name=name,
        left_out=choice.left_out,
        notes=[*choice.notes, *notes],
    )
