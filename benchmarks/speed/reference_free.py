"""Reference-free coherence against the same formula in NumPy, with all frequencies at once."""

from collections.abc import Iterator

import numpy as np
import scipy.signal

from ..timing import SFREQ, Row, agreement, fastest, in_turns, per_window, spread_windows

NAME = "reference_free_coherence"


def rows() -> Iterator[Row]:
    windows = spread_windows(64, 1024, 16)
    result = per_window(windows, [NAME], 1)[1]
    ours, theirs = in_turns(lambda: per_window(windows, [NAME], 3)[0], lambda: fastest(lambda: plain(windows[0]))[0])
    check = agreement(result[NAME].values[0], plain(windows[0]), 1e-9)
    yield Row(f"`{NAME}`; 64 × 1,024", "NumPy, all frequencies at once", theirs, ours, check)


def plain(data: np.ndarray) -> np.ndarray:
    segment, eye = round(0.1 * SFREQ), np.eye(len(data))
    hertz, _, spectra = scipy.signal.spectrogram(
        np.diff(data, prepend=data[:, :1]), SFREQ, "hann", segment, segment // 2, mode="complex"
    )
    x = np.ascontiguousarray(spectra.transpose(1, 0, 2)[1:])  # frequencies, channels, segments
    x, v = x - x.mean(axis=1, keepdims=True), 0
    for _ in range(12):
        w = 1 / (power_of(x) + v)
        v = 1 / w.sum(axis=1, keepdims=True)
        x -= (w * v).mT @ x
    s = power_of(x)
    x /= np.linalg.norm(x / np.sqrt(s + v), axis=1, keepdims=True)
    x *= np.sqrt(s / power_of(x))
    cross, power = x @ x.conj().mT + v, s + v
    for _ in range(4):
        weights = (1 - eye) / (4 / x.shape[2] * power * power.mT + cross.real**2 + cross.imag**2)
        a = 0.7 * np.average(cross, 2, weights, keepdims=True)
        a -= np.average(a.real, 1, 1 / power, keepdims=True) / 2
        cross -= a + a.conj().mT
        power = np.maximum(np.einsum("fcc->fc", cross).real[..., None], (s + v) / 4)
    links = (np.maximum(cross.real, 0) ** 2 + cross.imag**2) / (power * power.mT)
    return np.average(np.clip(links, eye, 1), axis=0, weights=hertz[1:] ** -0.5)


def power_of(x: np.ndarray) -> np.ndarray:
    return np.vecdot(x, x).real[..., None]
