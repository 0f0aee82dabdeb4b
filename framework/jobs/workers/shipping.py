"""Pickles measures for another process, with the code of those that are not installed there."""

import importlib
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

import cloudpickle

from ...measures.parameters import digest
from ..task import Task

_pickling = threading.Lock()


def pickled(content: object, tasks: Iterable[Task]) -> bytes:
    """Pickle `content`, which holds `tasks`."""
    with _pickling:
        names = modules_of(tasks) - cloudpickle.list_registry_pickle_by_value()
        loose = [sys.modules[name] for name in names if not is_installed(name)]
        for module in loose:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(content)
        finally:
            for module in loose:
                cloudpickle.unregister_pickle_by_value(module)


def modules_of(tasks: Iterable[Task]) -> set[str]:
    """Name the modules that define the measures and their bases."""
    return {cls.__module__ for task in tasks for cls in type(task.measure).__mro__[:-1]} & sys.modules.keys()


def is_installed(name: str) -> bool:
    """Tell whether another process can be expected to import a module."""
    file = getattr(sys.modules[name], "__file__", None) or ""
    known = name.partition(".")[0] in {"interdep", *sys.stdlib_module_names}
    return name != "__main__" and (known or "-packages" in file)


def source_digest(name: str) -> str:
    """Hash a module's source with its siblings in a package, since two commits often share a version."""
    try:
        module = importlib.import_module(name)
    except ImportError:
        return ""
    file = Path(getattr(module, "__file__", None) or "")
    files = sorted(file.parent.glob("*.py")) if module.__package__ else [file]
    return digest(b"".join(path.read_bytes().replace(b"\r", b"") for path in files if path.match("*.py")))
