"""What the text of an annotation says about a seizure."""

import re
import unicodedata
from enum import Enum, auto

from ..source import Mark


class Meaning(Enum):
    ONSET = auto()
    END = auto()
    #: The seizure itself, with no word for either boundary.
    SEIZURE = auto()
    #: May be a boundary, but says more than is understood.
    DOUBTFUL = auto()
    #: Mentions a seizure or an onset, but is no electrographic boundary.
    LOOK_ALIKE = auto()
    OTHER = auto()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SEIZURE = _words(
    "sz szs szr seiz seizure seizures siezure ictal ictus crise crisi crisis anfall "
    "fnsz gnsz spsz cpsz absz tnsz cnsz tcsz atsz mysz"
)
_ONSET = _words("onset start starts started begin begins beginning on début debut beginn inicio inizio")
_END = _words("offset end ends ended off over stop stops stopped termination fin ende fine")
_FILLER = _words(
    "z eeg ieeg ecog seeg electrographic electrical definite unequivocal of the de nr number time event "
    "focal generalized generalised partial complex simple tonic clonic absence subclinical epileptic"
)
_NOT_ELECTROGRAPHIC = _words("clinical clin behavioral behavioural")
_NOT_A_SEIZURE = _words("non not pre post inter free nonepileptic psychogenic pnes button detector")
#: BrainVision puts a marker's type before its text.
_MARKER_TYPE = re.compile(r"^(?:comment|stimulus|event|marker|annotation|note|userdefined)\s*[/:]\s*", re.I)
_SPLICE = re.compile(r"(?:(?:bad|edge)[ _])?boundary|edge|new segment(?:/.*)?", re.IGNORECASE)


def meaning(mark: Mark) -> Meaning:
    """Classify a mark. Only a label whose every word is understood counts as a boundary."""
    text = _bare(mark.label)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()
    spaced = re.sub(r"\b(sz|seizure)(onset|start|offset|end)", r"\1 \2", spaced)
    words = set(re.findall(r"[^\W\d_]+|\?", re.sub(r"\bno\.?(?= ?\d)", "", spaced)))
    seizure, onset, end = words & _SEIZURE, words & _ONSET, words & _END
    plain = words & {"onset", "offset"}

    if words <= _SEIZURE | _ONSET | _END | _FILLER and not (onset and end):
        if (seizure or (plain and "event" not in words) or "electrographic" in words) and (onset or end):
            return Meaning.ONSET if onset else Meaning.END
        if seizure:
            return Meaning.SEIZURE
    if re.fullmatch(r"sz(?:[_-][a-z0-9]+)+", text.lower()) and not (
        onset or end or words & (_NOT_A_SEIZURE | _NOT_ELECTROGRAPHIC)
    ):
        return Meaning.SEIZURE
    if words & _NOT_ELECTROGRAPHIC and (onset or end):
        return Meaning.LOOK_ALIKE
    if seizure and (onset or end or mark.duration > 0) and not words & {"no", *_NOT_A_SEIZURE}:
        return Meaning.DOUBTFUL
    if mark.suspect:
        return Meaning.DOUBTFUL
    return Meaning.LOOK_ALIKE if seizure or plain else Meaning.OTHER


def is_splice(mark: Mark) -> bool:
    """Tell whether a mark joins two stretches that were not recorded one after the other."""
    return bool(_SPLICE.fullmatch(mark.label.strip()))


def is_bad(label: str) -> bool:
    """Tell whether a label marks a span that no window may touch."""
    return _bare(label).lower().startswith("bad")


def _bare(label: str) -> str:
    return _MARKER_TYPE.sub("", unicodedata.normalize("NFKC", label).strip())
