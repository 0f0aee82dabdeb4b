"""What a stored result was made from, and how another job differs from it."""

import hashlib
import inspect
from collections.abc import Mapping
from typing import Any

from .errors import listing
from .job import Job, Task
from .measure import Measure
from .parameters import plain, recorded
from .recording import signal_of
from .result import run_attrs

_DIGESTS = {
    "samples": "the samples differ",
    "windows": "the windows lie at other times",
    "code": "its code has changed",
    "learned": "it learned something else from the recording",
}


def job_identity(job: Job) -> dict[str, Any]:
    """Return what all measures in one store have in common."""
    return run_attrs(job) | {
        "channels": job.recording.channels,
        "samples": signal_of(job.recording).fingerprint(),
        "windows": _digest(job.schedule.starts.tobytes() + bytes([job.schedule.chunk_size])),
    }


def task_identity(task: Task) -> dict[str, Any]:
    """Return what determines one measure's values beyond that."""
    return {f"parameter {name}": value for name, value in recorded(task.measure).items()} | {
        "measure": task.measure.name,
        "surrogates": task.surrogates,
        "surrogate_method": task.surrogate_method if task.surrogates else None,
        "code": _digest(_code(type(task.measure)).encode()),
        "learned": _digest(repr(plain(task.measure.learned)).encode()),
    }


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Name what differs. A digest is named only if nothing more telling is."""
    keys = [key for key in {**stored, **wanted} if stored.get(key) != wanted.get(key)]
    named = [
        f"{key} was {_shown(stored.get(key))}, now {_shown(wanted.get(key))}" for key in keys if key not in _DIGESTS
    ]
    if "channels" in keys and (changed := set(stored["channels"]) ^ set(wanted["channels"])):
        named = [text for text in named if not text.startswith("channels")]
        named.append(f"the channels differ in {listing(sorted(changed))}")
    return named or [_DIGESTS[key] for key in keys[:1]]


def _shown(value: Any) -> str:
    return "none" if value is None or value == [] else str(value)


def _code(measure: type[Measure]) -> str:
    """Return the source of a measure and of its bases, or their bytecode where there is no source."""
    texts = []
    for cls in measure.__mro__[: measure.__mro__.index(Measure)]:
        try:
            texts.append(inspect.getsource(cls))
        except (OSError, TypeError):
            codes = [item.__code__ for item in vars(cls).values() if inspect.isfunction(item)]
            texts += [repr((code.co_code, code.co_names, plain(code.co_consts))) for code in codes]
    return "".join(texts)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
