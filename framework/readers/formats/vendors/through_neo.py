"""Micromed, Neuralynx and Blackrock, which Neo reads."""

import itertools
import struct
import threading
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....recordings.signals import Signal, digest_samples
from ...pieces import Gapped
from ...source import Mark, Pause, Source, Trace, from_extra, refusing
from ...units import volts
from ..through_mne import checked, silence

#: Neuralynx stamps each packet of 512 samples, and a lost one takes at least 16 ms.
_JITTER_MS = 4.0


class NeoSignal:
    """Some channels of a Neo reader, each a stream and a place in it, with the segments end to end."""

    #: The reader holds open files, so a worker opens its own.
    travels = False

    def __init__(self, reader: Any, name: str, channels: list[tuple[int, int]], scales: Array) -> None:
        self._reader, self._name, self._channels, self._scales = reader, name, channels, scales
        self._streams = sorted({stream for stream, _ in channels})
        sizes = [
            min(reader.get_signal_size(0, segment, stream) for stream in self._streams)
            for segment in range(reader.segment_count(0))
        ]
        self.edges = np.cumsum([0, *sizes]).tolist()
        self._lock = threading.Lock()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._channels), self.edges[-1]

    def read(self, start: int, stop: int) -> Array:
        data = np.empty((len(self._channels), stop - start))
        for (segment, (first, last)), stream in itertools.product(
            enumerate(itertools.pairwise(self.edges)), self._streams
        ):
            if (low := max(start, first)) < (high := min(stop, last)):
                rows = [row for row, (own, _) in enumerate(self._channels) if own == stream]
                places = np.array([self._channels[row][1] for row in rows])
                with self._lock, refusing(self._name, "a recording"):
                    chunk = self._reader.get_analogsignal_chunk(0, segment, low - first, high - first, stream, places)
                    data[rows, low - start : high - start] = chunk.T
        return data * self._scales[:, :1] + self._scales[:, 1:]

    def fingerprint(self) -> str:
        return digest_samples(self)


def open_micromed(path: Path) -> Source:
    """Open a Micromed .TRC file."""
    reader = from_extra("neo.rawio", path, "Micromed").MicromedRawIO(str(path))
    source = _source(reader, path.name, true_times=False)
    source.start = reader.raw_annotations["blocks"][0]["rec_datetime"]
    return source


def open_neuralynx(path: Path) -> Source:
    """Open a Neuralynx folder, which has one .ncs file for each channel, by its name or by one of those files."""
    folder = path if path.is_dir() else path.parent
    files = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in (".ncs", ".nev")]
    files = [file for file in files if not file.name.startswith(".")]
    reader = from_extra("neo.rawio", path, "Neuralynx").NeuralynxRawIO(
        str(folder), include_filenames=[file.name for file in files], gap_tolerance_ms=_JITTER_MS
    )
    source = _source(reader, path.name, true_times=True)
    source.files = files
    if not path.is_dir():
        source.notes.append(f"{path.name} is one channel of a Neuralynx recording, so all of its folder was read.")
    return source


def open_blackrock(path: Path) -> Source:
    """Open a Blackrock .ns1 to .ns6 file. MNE is enough for one without a pause in the common layout."""
    import mne

    with path.open("rb") as file:
        head = file.read(314)
        if head.startswith(b"NEURALCD"):
            (size,), (count,) = struct.unpack_from("<I", head, 10), struct.unpack_from("<I", head, 310)
            file.seek(size + 5)
            if size + 9 + 2 * count * int.from_bytes(file.read(4), "little") >= path.stat().st_size:
                with silence():
                    raw = mne.io.read_raw_nsx(path)
                return checked(raw, path.name, typed=False)
    if not path.with_suffix(path.suffix.lower()).exists():
        raise InputError(f"{path.name} can be read only with its extension in lower case. Rename it.")
    reader = from_extra("neo.rawio", path, "Blackrock").BlackrockRawIO(
        str(path), nsx_to_load=int(path.suffix[-1]), load_nev=False, gap_tolerance_ms=_JITTER_MS
    )
    return _source(reader, path.name, true_times=True)


def _source(reader: Any, name: str, true_times: bool) -> Source:
    """Describe a reader. Its events count `true_times`, or else the samples that are stored."""
    with silence():
        reader.parse_header()
    streams, channels = reader.header["signal_streams"]["id"].tolist(), reader.header["signal_channels"]
    if not len(channels):
        raise InputError(f"{name} holds no continuous signals. Export the recording as EDF.")
    places, traces, scales = [], [], []
    for row, channel in enumerate(channels):
        stream = streams.index(channel["stream_id"])
        places.append((stream, int(np.sum(channels["stream_id"][:row] == channel["stream_id"]))))
        # Neo has the number 1 for Micromed's volts.
        unit = "V" if channel["units"] == "1" else str(channel["units"])
        traces.append(Trace(_text(channel["name"]), float(reader.get_signal_sampling_rate(stream)), unit=unit))
        scales.append(np.array([channel["gain"], channel["offset"]]) * (volts(unit) or 1.0))

    segments = range(reader.segment_count(0))
    starts = np.array([reader.get_signal_t_start(0, segment, 0) for segment in segments], dtype=float)
    lengths = np.array(
        [reader.get_signal_size(0, segment, 0) for segment in segments]
    ) / reader.get_signal_sampling_rate(0)
    waits = np.maximum(np.diff(starts) - lengths[:-1], 0.0)
    joins = np.cumsum(lengths)[:-1]
    onsets = np.r_[0.0, joins + np.cumsum(waits)]

    def pick(indices: list[int]) -> Signal:
        signal = NeoSignal(reader, name, [places[index] for index in indices], np.array(scales)[indices])
        if not true_times or not waits.any():
            return signal
        return Gapped(signal, np.array(signal.edges[:-1]), np.rint(onsets * traces[indices[0]].sfreq))

    # Where the clock was reset, the length of the pause is unknown.
    marks = [Mark(float(time), 0.0, "boundary") for time in (onsets[1:] if true_times else joins)[waits == 0]]
    for segment, channel in itertools.product(segments, range(reader.event_channels_count())):
        stamps, _, labels = reader.get_event_timestamps(0, segment, channel)
        times = reader.rescale_event_timestamp(stamps, "float64", channel) - starts[0]
        marks += [Mark(float(time), 0.0, _text(label)) for time, label in zip(times, labels, strict=True)]
    pauses = (
        [] if true_times else [Pause(float(at), float(wait)) for at, wait in zip(joins, waits, strict=True) if wait]
    )
    return Source(traces, pick, marks, pauses=pauses)


def _text(field: Any) -> str:
    """A field of fixed length may hold rubbish after its closing zero."""
    return str(field).partition("\0")[0].strip()
