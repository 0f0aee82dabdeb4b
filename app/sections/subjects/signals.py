"""A patient's signals, for the checks that stored values cannot answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from ....framework.errors import InputError
from ....framework.measures.measure import Measure
from ....framework.recordings.recording import Recording
from ....framework.recordings.remembering import remembering
from ...settings.records import Preprocessing, Reading, Settings

_FASTEST_KEPT, _USUAL_RATE = 512, 256
#: Samples of all channels in the recordings that stay open. The latest stays, whatever its size.
_OPEN_VALUES = 2**22


@dataclass
class Signals:
    """Opens recordings under any settings. The last few stay open, so that a short one is filtered once.

    Attributes
    ----------
    measures : those of the run, by label
    readers : what reads each recording, by its name
    """

    settings: Settings
    measures: Mapping[str, Measure]
    readers: dict[str, Callable[[Reading], Recording]] = field(default_factory=dict)
    _open: dict[tuple[str, str], Recording] = field(default_factory=dict)

    def recording(self, name: str, settings: Settings | None = None, whole: Recording | None = None) -> Recording:
        """Return a recording as it is analysed, by default under the run's settings. `whole` spares reading it."""
        settings = settings or self.settings
        steps = settings.preprocessing
        key = name, repr((settings.reading, replace(steps, reference=None)))
        if (filtered := self._open.pop(key, None)) is None:
            whole = whole or self.readers[name](settings.reading)
            filtered = remembering(_filtered(cropped(whole, steps), steps))
        self._open[key] = filtered
        while len(self._open) > 1 and sum(e.n_samples * len(e.channels) for e in self._open.values()) > _OPEN_VALUES:
            del self._open[next(iter(self._open))]
        if steps.reference is None:
            return filtered
        referenced = filtered.preprocess(reference=steps.reference)  # type: ignore[arg-type]
        # A store knows its preprocessing as one call.
        referenced.preprocessing = [{name: value for step in referenced.preprocessing for name, value in step.items()}]
        return referenced


def cropped(whole: Recording, steps: Preprocessing) -> Recording:
    """Return the part of a recording that is asked for."""
    return whole if (steps.start, steps.stop) == (None, None) else whole.crop(steps.start, steps.stop)


def _filtered(raw: Recording, steps: Preprocessing) -> Recording:
    rate = steps.resample
    if rate == "auto":  # dividing by a whole number keeps the filter short
        rate = raw.sfreq / round(raw.sfreq / _USUAL_RATE) if raw.sfreq > _FASTEST_KEPT else None
        if rate and any((edge or 0) >= rate / 2 for edge in steps.band or ()):
            raise InputError(
                f"--band reaches above {rate / 2:g} Hz, which the default resampling to {rate:g} Hz removes. "
                "Add --resample with a higher rate, or --resample none."
            )
    return raw.preprocess(notch=steps.notch, band=steps.band, resample=rate)
