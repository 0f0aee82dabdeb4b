"""A sampling rate and gaps, from a line of text or a column of times."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array

_RATE_WORDS = r"sampl(?:e|ing)[ _-]*(?:rate|freq(?:uency)?)|sfreq|srate|fs|fsample|abtastrate|samples per second"
RATE_NAME = re.compile(rf"(?:{_RATE_WORDS}|freq|rate|sr)(?:[ _]*[(\[]?hz[)\]]?)?", re.IGNORECASE)
_RATE_LINE = re.compile(
    rf"(?:(?<![a-z])(?:{_RATE_WORDS}|sampling|(?:down|re)?sampled (?:at|to))|^\W*rate|\btime(?=:\d+hz))"
    r"[ _]*(?:[(\[]?(?:in )?(k?)hz[)\]]?)?[\s:=,;\"]*(?:eeg_)?"
    r"(?![1-9]\d{0,2}(?:[, ]\d{3}|\.000(?<=\b\d\.000))(?!\d|\s*khz))"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?)(?![\d:]|[.,]\d|\s*(?:[muµ]?s|sec\w*|bits?)\b(?!\s*[:=]))\s*(k(?=hz))?",
    re.IGNORECASE,
)
#: The rate of something else than the table's rows.
_OTHER_RATE = re.compile(
    rf"(?<![a-z])(?:orig\w*?|acc(?:el\w*?)?|gyro\w*?|motion|aux|audio|video)[ _.]*(?:{_RATE_WORDS}|sampled)",
    re.IGNORECASE,
)
_UNITS = {
    1.0: "s sec secs second seconds sek sekunden",
    1e-3: "ms msec msecs millis millisecond milliseconds",
    1e-6: "us µs μs usec micros microsecond microseconds",
    1e-9: "ns nanosecond nanoseconds",
    60.0: "min mins minute minutes",
    3600.0: "h hour hours",
}
#: A step that is this share of all steps belongs to the clock's habits, and is no gap.
_HABITUAL = 0.03
#: A headset stamps its packets on arrival, so one may seem to begin this many samples before the last one ends.
_PACKET_JITTER = 32


class BrokenClock(Exception):
    """The time at `row` cannot follow the one before it."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(fault)
        self.row = row


@dataclass(frozen=True)
class Ticks:
    """Times as a regular `step`, with `missing[i]` samples absent before row `rows[i]`."""

    step: float
    rows: Array
    missing: Array
    #: The range of the times' departures from that regular clock.
    jitter: float
    #: How far `step` may be off, as a share of itself.
    doubt: float

    def rate(self, unit: float) -> float:
        """Return the roundest rate in Hz that the times allow, given their unit in seconds."""
        exact = 1 / (self.step * unit)
        if not 0 < exact < np.inf:
            return exact
        customary = 50.0 * round(exact / 50), 2.0 ** round(np.log2(exact))
        nearest = sorted(customary, key=lambda rate: abs(rate - exact))
        rounded = (*nearest, *(round(exact, digits) for digits in range(7)))
        return next((rate for rate in rounded if abs(rate / exact - 1) <= min(self.doubt, 0.01)), exact)


def stated_rates(lines: Iterable[str]) -> set[float]:
    """Return the rates that lines such as "Sample Rate = 250 Hz" state. "1,000" could be 1, and is not read."""
    found = (match for line in lines for match in _RATE_LINE.findall(_OTHER_RATE.sub("other", line)))
    rates = {float(value.replace(",", ".")) * (1000 if kilo or k else 1) for kilo, value, k in found}
    return rates - {0, np.inf}


def name_words(name: str) -> list[str]:
    """Split a column's name at spaces, signs and capitals."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def unit_of(words: Iterable[str]) -> float | None:
    """Return the unit of time, in seconds, that one of the words names."""
    return next((unit for word in words for unit, names in _UNITS.items() if word in names.split()), None)


def fit_ticks(times: Array) -> Ticks:
    """Fit a regular clock with gaps to times that may be rounded, jittery or stamped in packets."""
    if not (finite := np.isfinite(times)).all():
        raise BrokenClock(int(np.argmin(finite)), "is missing")
    times = times - times[0]
    steps = np.diff(times)
    if not (steps > 0).any():
        raise BrokenClock(len(times) - 1, "does not advance")
    usual = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    longest = float(np.quantile(steps[steps > 0], 1 - _HABITUAL, method="lower"))

    counts = np.rint(steps / usual)
    rounded = steps.min() >= 0 and _is_rounding(counts, usual)
    longest = max(longest, 2 * usual) if rounded else longest
    steady = np.mean(np.abs(steps / usual - 1) < 0.3) > 0.9 and not rounded
    # Rows that are repeated or out of order go back too, but by whole steps and seldom.
    uneven = np.abs(steps / usual - counts).max() >= 0.1 or np.count_nonzero(steps < 0) > 8
    # Nor do they leave a moment empty for each that they take twice, as stamps that are merely early do.
    taken = np.cumsum(np.r_[0, counts])
    early = abs(taken[-1] - len(steps)) < 1 and len(np.unique(taken)) < len(taken) - 1
    wobble = -steps.min() if (uneven or early) and -_PACKET_JITTER * usual <= steps.min() < 0 else 0.0
    if (back := np.flatnonzero(steps <= 0 if steady else steps < -3 * longest)).size and not wobble:
        raise BrokenClock(int(back[0]) + 1, "goes back" if steps[back[0]] else "repeats")

    on_grid = steps.min() > 0 and np.abs(steps / usual - counts).max() < 0.1 and not rounded
    rows = np.flatnonzero(counts > 1) + 1 if on_grid else _lasting_jumps(times, max(longest, 2 * wobble))
    step, levels, jitter = _parallel_lines(times, rows)
    if not step > 0:
        raise BrokenClock(len(times) - 1, "does not advance")
    missing = np.maximum(np.rint(np.diff(levels) / step), 1)
    if missing.sum() > 2**40:
        raise BrokenClock(int(rows[np.argmax(missing)]), "jumps too far")
    span = step * np.diff([0, *rows, len(times)]).max()
    return Ticks(step, rows, missing.astype(np.int64), jitter, max(jitter / span, 1e-9))


def _is_rounding(counts: Array, usual: float) -> bool:
    """Tell whether the times are written to about one step, which repeats or skips one at even intervals."""
    odd = np.flatnonzero((counts == 0) | (counts == 2))
    if not 5 <= len(odd) <= len(counts) / 2 or abs(np.log10(usual) - np.rint(np.log10(usual))) > 0.01:
        return False
    intervals = np.diff(odd)
    return bool(np.mean(np.abs(intervals - np.median(intervals)) <= 1) > 0.7)


def _lasting_jumps(times: Array, longest: float) -> Array:
    """Find the long steps that the later times never make up for, as they do after a mere delay."""
    steps = np.diff(times)
    jumps = steps > 1.5 * longest
    rough = np.mean(steps[~jumps])
    reach = max(256, round(4 * longest / rough)) if rough > 0 else 256
    # The pace over long stretches is not thrown by delays, and the median of it not by gaps.
    stride = min(reach, max(1, len(times) // 8))
    paces = (times[stride:] - times[:-stride]) / stride
    pace = np.median(paces) if abs(np.median(paces) - rough) < 0.1 * rough < 0.1 * longest / 2 else rough
    late = times - pace * np.arange(len(times))
    rows = [0]
    for row in np.flatnonzero(jumps) + 1:
        shift = late[row : row + reach].min() - late[max(rows[-1], row - reach) : row].min()
        if shift > max(0.6 * pace, longest - pace, 0.5 * (steps[row - 1] - longest)):
            rows.append(int(row))
    return np.array(rows[1:], dtype=np.int64)


def _parallel_lines(times: Array, rows: Array) -> tuple[float, Array, float]:
    """Fit one slope and a level per piece. Return them, and the range of the residuals."""
    index = np.arange(len(times), dtype=float)
    piece = np.searchsorted(rows, index, side="right")
    sizes = np.bincount(piece)
    mean_index, mean_time = np.bincount(piece, index) / sizes, np.bincount(piece, times) / sizes
    x, y = index - mean_index[piece], times - mean_time[piece]
    step = float(x @ y / (x @ x)) if x.any() else 0.0
    return step, mean_time - step * mean_index, float(np.ptp(y - step * x))
