"""What a stored result was made from, and how another job differs from it."""

import dataclasses
import dis
import functools
import inspect
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import listing
from ..jobs.job import Job
from ..jobs.schedule import Schedule
from ..jobs.task import Task
from ..measures.functions import FunctionMeasure, declared_direction
from ..measures.measure import Measure, label_of, view_of
from ..measures.parameters import digest, instructions, plain, recorded
from .result import run_attrs

_CHANGING = ("append", "add", "extend", "update", "setdefault", "pop", "clear", "insert", "remove")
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
        "samples": job.fingerprint,
        "release": _release(),
        "windows": windows_digest(job.schedule),
    }


def windows_digest(schedule: Schedule) -> str:
    """Hash where the windows lie, and how many make a chunk."""
    return digest(np.append(schedule.starts, schedule.chunk_size).tobytes())


def task_identity(task: Task) -> dict[str, Any]:
    """Return what determines one measure's values beyond that."""
    kind: Any = type(task.measure)
    return {f"parameter {name}": value for name, value in recorded(task.measure).items()} | {
        "measure": task.measure.name,
        "view": view.name if (view := view_of(task.measure)) else None,
        "surrogates": task.surrogates,
        "surrogate_method": task.surrogate_method if task.surrogates else None,
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",  # each has its own bytecode
        "release": _release(),
        "code": _built_in_code(kind) if task.built_in else _digest_of(_code_of(task.measure)),
        "learned": digest(repr(sorted(plain(task.measure.learned).items())).encode()),
    }


def measure_key(measure: Measure) -> str:
    """Return a digest of a measure's name, label, view and parameters as given, and of a user's measure's code.

    It is the same in every process. For a built-in measure, it is also the same in every version of Python.
    """
    task = Task(measure)
    ignored = {"release", "learned", *(("code", "Python") if task.built_in else ())}
    identity = {key: value for key, value in task_identity(task).items() if key not in ignored}
    return digest(repr((label_of(measure), identity)).encode())


@functools.cache
def _built_in_code(kind: Any) -> str:
    return _digest_of(_code(kind))


def _digest_of(code: Iterator[Any]) -> str:
    return digest(repr(list(code)).encode())


@functools.cache
def _release() -> str:
    """Hash the framework's source, since two commits often share a version."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest(b"".join(file.read_bytes().replace(b"\r", b"") for file in files))


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Name what differs. A digest is named only if nothing more telling is."""
    keys = [key for key in {**stored, **wanted} if stored.get(key) != wanted.get(key)]
    named = [
        f"{key} was {_shown(stored.get(key))}, now {_shown(wanted.get(key))}" for key in keys if key not in _DIGESTS
    ]
    if "channels" in keys:
        changed = set(stored["channels"]) ^ set(wanted["channels"])
        named = [text for text in named if not text.startswith("channels")]
        named.append(f"the channels differ in {listing(sorted(changed)) or 'their order'}")
    return named or [_DIGESTS[key] for key in keys[:1]]


def _shown(value: Any) -> str:
    if isinstance(value, list) and value and all(isinstance(step, dict) for step in value):
        return ", ".join(f"{name} {own}" for step in value for name, own in step.items())
    return "none" if value is None or value == [] else str(value)


def _code_of(measure: Measure) -> Iterator[Any]:
    if not isinstance(measure, FunctionMeasure):
        yield from _code(type(measure))
        return
    # Without the class around it, which is ours and changes with each release.
    function: Any = type(measure).function
    yield declared_direction(measure), measure.affinity
    while isinstance(function, functools.partial):
        yield plain(function.args)
        function = function.func
    if inspect.ismethod(function):
        function, owner = function.__func__, function.__self__
        yield plain(owner)
    elif not isinstance(inspect.unwrap(function), types.FunctionType):  # an object that can be called
        yield plain(function)
        function = type(function)
    yield from _code(function)


def _code(item: Any) -> Iterator[Any]:
    """A container that the code itself changes is a counter or a cache, not a setting. A first pass finds those."""
    changing: set[int] = set()
    list(_reached(item, set(), changing))
    return _reached(item, set(), changing)


def _reached(item: Any, seen: set[int], changing: set[int], package: str = "") -> Iterator[Any]:
    """Yield the bytecode and constants of a class or function, and of all in its package that it names.

    Not the source, since a file may have been edited after Python loaded it.
    """
    if isinstance(item, property):
        item = item.fget
    elif isinstance(item, functools.cached_property):
        item = item.func
    elif callable(item) or isinstance(item, classmethod):
        item = item if isinstance(item, type) else inspect.unwrap(item)  # a kernel, or a decorated function
    if isinstance(item, bool | int | float | str | tuple | np.ndarray | np.generic | list | dict):
        yield plain(item)
    elif isinstance(item, set | frozenset):
        yield sorted(map(repr, item))
    elif isinstance(item, types.SimpleNamespace) or (dataclasses.is_dataclass(item) and not isinstance(item, type)):
        yield plain(getattr(item, "__dict__", {}))
    if not isinstance(item, type | types.FunctionType) or item is Measure or id(item) in seen:
        return
    home = (item.__module__ or "").partition(".")[0]
    if package not in ("", home):
        return
    seen.add(id(item))
    if isinstance(item, type):
        for base in item.__bases__:
            yield from _reached(base, seen, changing, "" if issubclass(base, Measure) else home)
        named = [v for k, v in vars(item).items() if not k.startswith("__") or k in ("__post_init__", "__call__")]
    else:
        yield instructions(item.__code__), plain(item.__defaults__), plain(item.__kwdefaults__)
        scope = inspect.getclosurevars(item).nonlocals
        used = [*scope.items(), *((name, item.__globals__.get(name)) for name in _names(item.__code__))]
        changed = _changed(item.__code__)
        changing.update(id(value) for name, value in used if name in changed and isinstance(value, list | dict | set))
        named = [value for _, value in used if id(value) not in changing]
    for other in named:
        yield from _reached(other, seen, changing, home)


@functools.lru_cache(maxsize=1024)  # disassembling is slow, and the measures of a family share their code
def _names(code: types.CodeType) -> tuple[str, ...]:
    own = (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    return *own, *(name for inner in code.co_consts if isinstance(inner, types.CodeType) for name in _names(inner))


@functools.lru_cache(maxsize=1024)
def _changed(code: types.CodeType) -> frozenset[str]:
    """Name the outer variables that code assigns items of, or calls a method of that changes them."""
    steps = list(dis.get_instructions(code))
    own = {
        step.argval
        for step, second, third in zip(steps, steps[1:], steps[2:], strict=False)
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF")
        and (
            third.opname in ("STORE_SUBSCR", "COPY")
            or (second.opname in ("LOAD_ATTR", "LOAD_METHOD") and second.argval in _CHANGING)
        )
    }
    return frozenset(own).union(*(_changed(inner) for inner in code.co_consts if isinstance(inner, types.CodeType)))
