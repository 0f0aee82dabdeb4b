"""An MNE Raw as a source."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...recordings.electrodes.descriptions import Description, Entry
from ...recordings.signals import ArraySignal, Signal, digest_samples
from ..marks.seizure_words import is_bad, is_splice
from ..source import Mark, Source, Trace, refusing, warn

_INTRACRANIAL = {"ecog", "seeg", "dbs"}
_ELECTRIC = {"eeg", "csd", *_INTRACRANIAL}
_TYPE_NAMES = {
    "stim": "a trigger or marker",
    "ecg": "ECG",
    "eog": "EOG",
    "emg": "EMG",
    "resp": "respiration",
    "mag": "MEG",
    "grad": "MEG",
}


class RawSignal:
    """Some channels of a Raw that is not loaded. It pickles as file names and a header."""

    def __init__(self, raw: Any, picks: list[int], n_samples: int, cuts: list[int]) -> None:
        self._raw, self._picks, self._n_samples, self._cuts = raw, picks, n_samples, cuts

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._picks), self._n_samples

    def read(self, start: int, stop: int) -> Array:
        data = np.empty((len(self._picks), stop - start))
        # MNE misplaces samples when one read crosses the blocks of a Nihon Kohden file.
        edges = [start, *(cut for cut in self._cuts if start < cut < stop), stop]
        with refusing(raw_name(self._raw), "a recording"):
            # Indexing neither logs nor switches the log level, which is shared between threads.
            for low, high in itertools.pairwise(edges):
                data[:, low - start : high - start] = self._raw[self._picks, low:high][0]
        return data

    def fingerprint(self) -> str:
        return digest_samples(self)


def raw_name(raw: Any) -> str:
    """Return the base name of the file behind a Raw, if it has one."""
    return Path(raw.filenames[0]).name if raw.filenames and raw.filenames[0] else ""


def warn_of_closed_gaps(raw: Any) -> None:
    """Warn if a Raw comes from a discontinuous EDF file, whose gaps MNE closes."""
    for path in map(Path, filter(None, raw.filenames)):
        if path.suffix.lower() in (".edf", ".bdf") and path.is_file():
            with path.open("rb") as file:
                if file.read(197)[193:] == b"DF+D":
                    warn(f"{path.name} may have gaps, which a Raw does not keep. Pass the file's path instead.")


def open_raw(raw: Any, n_samples: int | None = None) -> Source:
    """Describe a Raw, or its first `n_samples`. Later changes to it do not reach the recording."""
    sfreq = float(raw.info["sfreq"])
    length = int(raw.n_times) if n_samples is None else n_samples
    types = raw.get_channel_types()
    # MNE calls a channel "misc" unless told otherwise, so that type alone says nothing.
    wanted = next((kinds for kinds in (_ELECTRIC, {"mag", "grad"}) if kinds & set(types)), {"misc"})

    def trace(name: str, kind: str) -> Trace:
        if kind not in wanted:
            return Trace(name, sfreq, _TYPE_NAMES.get(kind, f"of type {kind}"))
        return Trace(name, sfreq, "marked bad" if name in raw.info["bads"] else "", kind in _INTRACRANIAL)

    def pick(indices: list[int]) -> Signal:
        if np.iscomplexobj(raw[indices, :1][0]):
            raise InputError("The Raw holds complex numbers. Pass the signals from before the transform.")
        if raw.preload:
            return ArraySignal(raw.get_data(indices, stop=length))
        cuts = {math.ceil(mark.onset * sfreq - 0.25) for mark in marks if is_splice(mark)}
        return RawSignal(raw.copy(), indices, length, sorted(cuts))

    notes = raw.annotations
    # Onsets count from the start of the acquisition, of which a cropped Raw has lost `first_time`.
    marks = [
        # A marker without a length is often stored as one sample long.
        Mark(onset - raw.first_time, duration if duration * sfreq > 1.001 or is_bad(label) else 0.0, label)
        for onset, duration, label in zip(
            notes.onset.tolist(),
            np.nan_to_num(notes.duration).tolist(),
            map(str, notes.description),
            strict=True,
        )
    ]
    traces = [trace(name, kind) for name, kind in zip(raw.ch_names, types, strict=True)]
    return Source(traces, pick, marks, descriptions=_montage(raw.info, types))


def _montage(info: Any, types: list[str]) -> list[Description]:
    """Return the positions of the contacts. MNE keeps them in metres, with zeros or NaN for unknown ones."""
    entries = [
        Entry(channel["ch_name"], position=tuple((1000 * channel["loc"][:3]).tolist()))
        for channel, kind in zip(info["chs"], types, strict=True)
        if kind in _ELECTRIC and np.nan_to_num(channel["loc"][:3]).any()
    ]
    return [Description("the recording's montage", entries)] if entries else []
