"""Applies the settings of the preprocessing to a recording."""

from ...framework.errors import InputError
from ...framework.recordings.recording import Recording
from ...framework.recordings.remembering import remembering
from ..settings.records import Preprocessing

_FASTEST_KEPT, _USUAL_RATE = 512, 256


def cropped(whole: Recording, steps: Preprocessing) -> Recording:
    """Return the part of a recording that is asked for."""
    return whole if (steps.start, steps.stop) == (None, None) else whole.crop(steps.start, steps.stop)


def filtered(whole: Recording, steps: Preprocessing) -> Recording:
    """Crop, filter and resample a recording. A short one keeps its samples, so that it is filtered once."""
    raw, rate = cropped(whole, steps), steps.resample
    if rate == "auto":  # dividing by a whole number keeps the filter short
        rate = raw.sfreq / round(raw.sfreq / _USUAL_RATE) if raw.sfreq > _FASTEST_KEPT else None
        if rate and any((edge or 0) >= rate / 2 for edge in steps.band or ()):
            raise InputError(
                f"--band reaches above {rate / 2:g} Hz, which the default resampling to {rate:g} Hz removes. "
                "Add --resample with a higher rate, or --resample none."
            )
    assert steps.notch != "auto", "the notch is chosen from all recordings first"
    return remembering(raw.preprocess(notch=steps.notch, band=steps.band, resample=rate))


def referenced(recording: Recording, steps: Preprocessing) -> Recording:
    """Give a filtered recording the reference that is asked for."""
    if steps.reference is None:
        return recording
    found = recording.preprocess(reference=steps.reference)  # type: ignore[arg-type]
    # A store knows its preprocessing as one call.
    found.preprocessing = [{name: value for step in found.preprocessing for name, value in step.items()}]
    return found
