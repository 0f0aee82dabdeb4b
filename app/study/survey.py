"""The choices that are made once from all recordings of a study: the notch and the leading measure."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...framework.errors import InputError, Message
from ...framework.parallel import in_order
from ...framework.recordings.quality import MainsEvidence, live_channels, mains_evidence
from ...framework.recordings.recording import Recording
from ..cautions import collecting_warnings
from ..folder.cache import Cache
from ..folder.encoding import key_of
from ..inputs.finding import Input
from ..inputs.lookups import Lookups, source_of
from ..inputs.montage import why_no_common_reference
from ..inputs.preprocessing import chosen_notch, cropped
from ..settings.measures import REFERENCE_FREE, WITH_ANY_MONTAGE, chooses_lead
from ..settings.records import Preprocessing, Settings
from ..wording import joined


def saved_mains_evidence(whole: Recording, steps: Preprocessing, cache: Cache) -> MainsEvidence:
    """Score the mains noise in the part of a recording that is analysed, unless the cache has that."""
    return _saved(mains_evidence, whole, steps, cache)


def _saved(examine: Callable[[Recording], Any], whole: Recording, steps: Preprocessing, cache: Cache) -> Any:
    address = f"{source_of(whole)}/{key_of(examine.__name__, steps.start, steps.stop, repr(whole.seizures))}"
    return cache.get(address, lambda: examine(cropped(whole, steps))).load()


@dataclass(frozen=True)
class _Seen:
    """What one recording contributes to the choices."""

    patient: str
    samples: int
    why_no_common_reference: str
    mains: MainsEvidence | None


@dataclass(frozen=True, eq=False)
class Survey:
    """Opens each recording once, and only if a choice is asked for. One that cannot be used has no say."""

    settings: Settings
    lookups: Lookups
    cache: Cache
    workers: int | None

    @cached_property
    def notch(self) -> tuple[float | tuple[float, ...] | None, list[Message]]:
        """The notch for all recordings alike, and the note on it if it was chosen here."""
        if (notch := self.settings.preprocessing.notch) != "auto":
            return notch, []
        return chosen_notch([each.mains for each in self._seen if each.mains])

    @cached_property
    def lead(self) -> tuple[str, list[Message]]:
        """The measure that "auto" stands for, and the note on why it is not the reference-free one.

        That measure must suit every patient. A patient's montage is the one that most of the samples have.
        """
        times: dict[str, Counter[str]] = {}
        for each in self._seen:
            times.setdefault(each.patient, Counter())[each.why_no_common_reference] += each.samples
        if not (unsuited := {name: why for name, own in times.items() if (why := own.most_common(1)[0][0])}):
            return REFERENCE_FREE, []
        reason = next(iter(unsuited.values()))
        whose = f"in {joined([name for name, why in unsuited.items() if why == reason], 3)} " * (
            unsuited.keys() < times.keys()
        )
        text = f"{WITH_ANY_MONTAGE} leads in place of {REFERENCE_FREE}, since {whose}{reason}."
        return WITH_ANY_MONTAGE, [Message(text, "leading_measure", patients=list(unsuited))]

    @cached_property
    def _seen(self) -> list[_Seen]:
        with collecting_warnings():  # each recording's warnings are told when it is computed
            _ = self.lookups.unlisted
            found = in_order(self._look_at, self.lookups.recordings, self.workers, backend="processes", short=True)
        return [each for each in found if each]

    def _look_at(self, each: Input) -> _Seen | None:
        steps, computing, mains, why = self.settings.preprocessing, self.settings.computing, None, ""
        try:
            with collecting_warnings():
                part = cropped(whole := self.lookups.read(each, self.settings.reading), steps)
                if part.duration < computing.window or len(part.channels) < 2:
                    return None
                if steps.notch == "auto":
                    mains = saved_mains_evidence(whole, steps, self.cache)
                if chooses_lead(computing):
                    live, off_scale = _saved(live_channels, whole, steps, self.cache)
                    why = why_no_common_reference(live, steps.reference, off_scale)
        except InputError:  # the recording's own stage reports it
            return None
        return _Seen(each.patient, part.n_samples, why, mains)
