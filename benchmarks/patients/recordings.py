"""The public recordings, each a stretch before a seizure and one within it, and new ones made of their channels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import interdep
from interdep.app.settings.records import DEFAULT_MEASURES
from interdep.framework.measures.registry import as_measure

PAIR_MEASURES = [name for name in DEFAULT_MEASURES if as_measure(name).kind == "pair"]


def patients(tree: Path, **filters: Any) -> list[list[interdep.Recording]]:
    """Read each patient's recordings into memory."""
    files = [sorted(subject.glob("*/*.edf")) for subject in sorted(tree.glob("sub-*"))]
    read = [[interdep.read(file).preprocess(**filters) for file in own] for own in files]
    return [[assembled([(each, range(len(each.channels)))]) for each in own] for own in read]


def assembled(parts: Sequence[tuple[interdep.Recording, Any]]) -> interdep.Recording:
    """Put the chosen rows of several recordings side by side. Their seizures all begin at the same time."""
    first = parts[0][0]
    (onset,) = {recording.seizures[0].onset for recording, _ in parts}
    data = [recording.get_data()[list(rows)] for recording, rows in parts]
    length = min(each.shape[1] for each in data)
    return interdep.Recording(
        np.vstack([each[:, :length] for each in data]),
        first.sfreq,
        seizures=[(onset, length / first.sfreq)],
        bad_spans=[(onset, onset)],
    )
