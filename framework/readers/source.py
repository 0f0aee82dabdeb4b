"""What every format's reader hands over, before channels and seizures are chosen."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType

from ..errors import DataWarning, InputError
from ..recordings.electrodes.descriptions import Description
from ..recordings.signals import Signal

SFREQ, SEIZURES = "sfreq= (--sfreq)", "seizures= (--seizure ONSET:END)"


@dataclass(frozen=True)
class Trace:
    """One signal of a file. `aside` is the file's own reason, if any, why it is no brain channel."""

    name: str
    sfreq: float
    aside: str = ""
    #: The file states that this is a brain channel, which outranks what its name suggests.
    declared: bool = False
    #: False for a column of words or clock times, which no choice of channels can bring back.
    numeric: bool = True


@dataclass(frozen=True)
class Mark:
    """An annotation, in seconds from the first sample."""

    onset: float
    duration: float
    label: str
    #: It stands in a table of seizures, though its label does not name one.
    suspect: bool = False


@dataclass
class Source:
    """An opened file. `pick` takes indices of traces that share a rate, and returns their samples."""

    traces: list[Trace]
    pick: Callable[[list[int]], Signal]
    marks: list[Mark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: What the file and its sidecars say about the contacts. A later one outranks an earlier.
    descriptions: list[Description] = field(default_factory=list)


@contextmanager
def refusing(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except DataWarning:
        # The caller has asked for warnings as errors.
        raise
    except ImportError as error:
        raise InputError(f"{name} needs a package that is not installed: {error}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{name} cannot be read: {error.strerror}. Check that it, and any file that belongs with it, "
                "is in place and readable."
            ) from error
        if needed := re.search(r"the module (\w+) is needed", str(error)):
            raise InputError(f"{name} needs a package that is not installed: pip install {needed[1]}") from error
        # A parser quotes what it stumbled on, which may be a patient's name or a date.
        cause = re.sub(r"""(?<!\w)b?(['"]).*?\1|\S*[/\\]\S+""", "…", " ".join(str(error).split()))
        cause = cause[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{name} cannot be read as {kind} ({cause}). It is damaged or of another format: copy or export it again."
        ) from error


def warn(message: str) -> None:
    """Warn about the data, pointing at the line that called into the readers."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
