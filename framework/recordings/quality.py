"""What looks wrong in a recording, judged from a few stretches spread over it."""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.signal

from ..arrays import Array
from ..errors import listing
from .filters import flat_length, flat_samples
from .recording import Recording, samples_of, signal_of

_STRETCHES = 24
_STRETCH_SECONDS = 2.0
_MOST_VALUES = 2**23
_FEWEST_SAMPLES = 128
_FEW_LEVELS = 20
_CLIPPED_SHARE = 0.005
_COPY_CORRELATION = 0.99999
#: An eigenvalue this many times below the one above it holds only rounding.
_EIGENVALUE_STEP = 20
_MAINS_PEAK = 10
_MAINS_SHARE = 0.05
_COMMON_CORRELATION = 0.6


@dataclass(frozen=True)
class Finding:
    """Something suspect in a recording.

    Attributes
    ----------
    kind : str
        "missing", "flat", "clipped", "quantised", "duplicated", "dependent", "mains" or "common".
    channels : tuple of str
        The channels concerned.
    message : str
        What was seen, in plain words.
    remedy : str
        Flags of the command line that would help, quoted for a shell. It may be empty.
    """

    kind: str
    channels: tuple[str, ...]
    message: str
    remedy: str = ""


def inspect_recording(recording: Recording) -> list[Finding]:
    """Look for bad channels, mains noise and a common signal.

    At most 24 stretches of 2 s are read, outside gaps and bad spans, so a brief fault in a long
    recording can go unseen here. `compute` still checks every window.
    """
    sample = _sample(recording)
    if not sample.size:
        return []
    names = np.array(recording.channels, dtype=object)
    missing = ~np.isfinite(sample)
    sample[missing] = np.nan
    length = min(flat_length(recording.sfreq), max(sample.shape[2], 2))
    flat = flat_samples(sample.reshape(-1, sample.shape[2]), length).reshape(sample.shape)
    dead = missing | flat
    findings = [
        *_dead("missing", "Samples are missing (NaN or infinite) in", missing, names),
        *_dead("flat", "The signal is flat in", flat, names),
        *_coarse(sample, dead, names),
    ]

    # Channels are compared with each other where all of them are live.
    spoiled = np.asarray(dead.any(axis=2))
    usable = spoiled.mean(axis=1) <= 0.25
    clean = sample[np.ix_(usable, ~spoiled[usable].any(axis=0))]
    if clean.size and clean.shape[2] >= _FEWEST_SAMPLES:
        clean -= clean.mean(axis=2, keepdims=True)
        clean /= np.abs(clean).max(axis=(1, 2), keepdims=True)
        findings += _redundant(clean.reshape(len(clean), -1), names[usable])
        findings += _shared(clean, recording.sfreq, names[usable])
    return findings


def _sample(recording: Recording) -> Array:
    """Read stretches that are evenly spread over the usable time, as (channels, stretches, samples)."""
    sfreq, n_channels = recording.sfreq, len(recording.channels)
    kept = samples_of(recording)
    pieces, position = [], kept.start
    for start, stop in [*sorted([*recording.gaps, *recording.bad_spans]), (recording.span[1], recording.span[1])]:
        pieces.append((position, min(round(start * sfreq), kept.stop)))
        position = max(position, round(stop * sfreq))
    starts, stops = np.array(pieces).T
    wanted = max(round(_STRETCH_SECONDS * sfreq), 2 * _FEWEST_SAMPLES)
    length = min(wanted, _MOST_VALUES // n_channels, int((stops - starts).max()))
    if length < 2:
        return np.empty((n_channels, 0, 0))
    fitting = np.maximum(stops - starts, 0) // length
    before = np.cumsum(fitting) - fitting
    count = min(_STRETCHES, fitting.sum(), _MOST_VALUES // (n_channels * length))
    sample = np.empty((n_channels, count, length))
    for place, number in enumerate(np.linspace(0, fitting.sum() - 1, count).round().astype(int)):
        piece = np.searchsorted(before, number, "right") - 1
        first = int(starts[piece] + (number - before[piece]) * length)
        sample[:, place] = signal_of(recording).read(first, first + length)
    return sample


def _dead(kind: str, opening: str, marked: Array, names: Array) -> Iterator[Finding]:
    shares = marked.mean(axis=(1, 2))
    if shares.any():
        lost = names[shares >= 0.5]
        yield Finding(
            kind,
            tuple(names[shares > 0]),
            f"{opening} {_with_shares(names, shares)} of the time examined. Such a channel has no value in a "
            "window that it spoils.",
            _exclude(lost) if len(lost) < len(names) else "",
        )


def _coarse(sample: Array, dead: Array, names: Array) -> Iterator[Finding]:
    clipped, levels = np.zeros(len(names)), np.zeros(len(names), dtype=int)
    for channel, (stretches, unusable) in enumerate(zip(sample, dead, strict=True)):
        live = [values[~bad] for values, bad in zip(stretches, unusable, strict=True)]
        if not (live := [values for values in live if len(values) >= _FEWEST_SAMPLES]):
            continue
        counts = np.unique(np.concatenate(live), return_counts=True)[1]
        if len(counts) > 2:
            # A signal thins out towards its extremes, unless a limit piles it up there.
            piles = [end[0] for end in (counts, counts[::-1]) if end[0] >= max(8, 4 * end[1:4].max())]
            clipped[channel] = sum(piles) / counts.sum()
        levels[channel] = np.median([len(np.unique(values)) for values in live])
    clipped[clipped < _CLIPPED_SHARE] = 0
    if clipped.any():
        worst = names[clipped >= 0.1]
        yield Finding(
            "clipped",
            tuple(names[clipped > 0]),
            f"The signal is clipped in {_with_shares(names, clipped)} of the time examined.",
            _exclude(worst) if len(worst) < len(names) / 2 else "",
        )
    if (coarse := (levels > 0) & (levels <= _FEW_LEVELS)).any():
        counted = listing(f"{name} ({count})" for name, count in zip(names[coarse], levels[coarse], strict=True))
        yield Finding(
            "quantised",
            tuple(names[coarse]),
            f"The signal is coarsely quantised, with few levels in a typical stretch, in {counted}.",
            _exclude(names[coarse]) if coarse.mean() < 0.5 else "",
        )


def _redundant(data: Array, names: Array) -> Iterator[Finding]:
    if len(names) < 2:
        return
    data = data / data.std(axis=1, keepdims=True)
    correlation = np.corrcoef(data)
    # Slow drift alone can make two channels look alike, so their steps must agree too.
    alike = (np.abs(correlation) > _COPY_CORRELATION) & (np.abs(np.corrcoef(np.diff(data))) > 0.999)
    original = alike.argmax(axis=1)
    copied = original < np.arange(len(names))
    if copied.any():
        pairs = [(names[copy], names[original[copy]]) for copy in np.flatnonzero(copied)]
        yield Finding(
            "duplicated",
            tuple(dict.fromkeys(name for pair in pairs for name in reversed(pair))),
            "Some channels carry the same signal, up to sign and scale, which looks like a perfect link: "
            f"{listing(f'{copy} repeats {first}' for copy, first in pairs)}.",
            _exclude(names[copied]),
        )

    # Two channels that are merely very alike would pass for a dependence.
    apart = ~np.triu(np.abs(correlation) > 0.999, 1).any(axis=0)
    names, correlation = names[apart], correlation[np.ix_(apart, apart)]
    if len(names) < 3 or data.shape[1] < 4 * len(names):
        return
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values, 1e-12)
    # A step near the top of the spectrum is a strong shared signal, not a dependence.
    lower = np.arange(1, len(names)) <= len(names) / 2
    steps = (values[1:] > _EIGENVALUE_STEP * values[:-1]) & (values[:-1] < 1e-3) & (lower | (values[:-1] < 1e-10))
    if not steps.any():
        return
    count = np.flatnonzero(steps)[-1] + 1
    # Where a shared drift is all that cancels, what is left is about as rough as the next weakest signal.
    left, weakest = np.quantile(np.diff(vectors[:, count - 1 : count + 1].T @ data[apart]) ** 2, 0.9, axis=1)
    if weakest > 10 * left:
        null = vectors[:, :count]
        weights = np.linalg.norm(null, axis=1)
        involved = names[taking_part := weights > 0.05 * weights.max()]
        # The heaviest channel is the loudest, which is often where the seizure is. The last ones go instead.
        preference = np.where(taking_part, np.linspace(1, 2, len(names)) / np.maximum(weights, 1e-12), 0.0)
        spare = np.sort(scipy.linalg.qr(null.T * preference, mode="r", pivoting=True)[1][:count])
        yield Finding(
            "dependent",
            tuple(involved),
            f"The channels {listing(involved)} are linearly dependent, as after an average reference or in a closed "
            f"bipolar chain: {len(involved)} channels hold {len(involved) - len(spare)} independent signals.",
            _exclude(names[spare]),
        )


def _shared(data: Array, sfreq: float, names: Array) -> Iterator[Finding]:
    frequencies = np.fft.rfftfreq(data.shape[2], 1 / sfreq)
    taper = scipy.signal.get_window("hann", data.shape[2])
    spectra = np.fft.rfft(scipy.signal.detrend(data) * taper)
    power = (np.abs(spectra) ** 2).mean(axis=1)
    width = max(1.0, 2 * frequencies[1])
    for mains in (50, 60):
        distance = np.abs(frequencies - mains)
        line, around = distance <= width, (distance > width) & (distance <= 4 * width)
        # The notch filter needs some room below half the rate.
        if mains + 3 * width > sfreq / 2 or width > 4:
            continue
        floor = np.maximum(
            *(np.median(power[:, around & side], axis=1) for side in (frequencies < mains, frequencies > mains))
        )
        peak, total = power[:, line].sum(axis=1), power[:, frequencies >= 1].sum(axis=1)
        noisy = (peak > _MAINS_PEAK * line.sum() * floor) & (peak > _MAINS_SHARE * total)
        if noisy.any():
            yield Finding(
                "mains",
                tuple(names[noisy]),
                f"Mains noise at {mains} Hz holds up to {_percent((peak[noisy] / total[noisy]).max())} of the power "
                f"in {listing(names[noisy])}, and would link the channels that share it.",
                f"--notch {mains}",
            )

    band = spectra[:, :, (frequencies >= 1) & (frequencies <= 45)].reshape(len(names), -1)
    norms = np.linalg.norm(band, axis=1, keepdims=True)
    if len(names) >= 4 and band.shape[1] >= 32 and norms.all():
        # The power of the sum of unit signals is the sum of all their correlations.
        summed = np.linalg.norm((band / norms).sum(axis=0)) ** 2
        if (mean := (summed - len(names)) / math.perm(len(names), 2)) > _COMMON_CORRELATION:
            yield Finding(
                "common",
                tuple(names),
                f"A strong signal is common to {listing(names)}: their mean correlation from 1 to 45 Hz is "
                f"{mean:.2f}. An active reference does that, and links every pair.",
                "--reference average",
            )


def _with_shares(names: Array, shares: Array) -> str:
    return listing(f"{name} for {_percent(share)}" for name, share in zip(names, shares, strict=True) if share)


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _exclude(names: Sequence[str] | Array) -> str:
    # A name that holds a comma, or starts like a flag, needs a flag of its own.
    odd = [name for name in names if re.search(r",|^-|^\s|\s$", name)]
    plain = ",".join(name for name in names if name not in odd)
    flags = [f"--exclude {shlex.quote(plain)}"] if plain else []
    return " ".join([*flags, *(f"--exclude={shlex.quote(name)}" for name in odd)])
