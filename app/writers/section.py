"""What a section offers to the writers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ...analytics.verdicts import Verdict
from .blocks import Block, Link


@dataclass(frozen=True)
class Table:
    """The file `name`.csv.

    Attributes
    ----------
    about : what a row is, and what the columns mean, for the manual
    columns : those that it always has, in order; with several recordings, `patient` follows them
    after_patient : the columns that it gained after it was released, and which therefore come last
    always : it is written even without a row
    """

    name: str
    about: str
    columns: Sequence[str]
    after_patient: Sequence[str] = ()
    always: bool = False


#: For a table too large for a DataFrame: given the cells that stand for the patient, yields its lines of CSV.
Lines = Callable[[list[str]], Iterable[str]]


@dataclass(frozen=True)
class Finding:
    """A finding in one sentence, with its verdict.

    Attributes
    ----------
    note : what qualifies it, in smaller type
    holds : the verdict under other settings, if that was checked
    leading : it belongs on the first screen, if there is room
    link : where it can be checked against the signals
    """

    topic: str
    text: str
    verdict: Verdict
    note: str = ""
    holds: Verdict | None = None
    leading: bool = True
    link: Link | None = None


class Section:
    """One analysis with all that is said of it. It is made from a patient or a cohort, and computes then.

    Every method is optional. A section that does not apply returns nothing from any, and so says nothing.
    """

    #: Its anchor on the page.
    name: ClassVar[str]
    #: Heads its `details`.
    title: str = ""
    tables: ClassVar[Sequence[Table]] = ()
    #: Whether its `details` are hidden until the reader opens them.
    folded: ClassVar[bool] = True

    def frames(self) -> Mapping[str, pd.DataFrame | Lines]:
        """Return the rows of its tables, by name."""
        return {}

    def values(self) -> pd.DataFrame | None:
        """Return a patient's numbers per seizure and phase, for `values.csv`. Their effects are then tested."""
        return None

    def findings(self) -> list[Finding]:
        """Return what was found, for the terminal, the page and a cohort's index."""
        return []

    def warnings(self) -> list[str]:
        """Return what limits the findings."""
        return []

    def facts(self) -> list[str]:
        """Return a few words for the line under the page's heading."""
        return []

    def terminal(self) -> list[Block]:
        """Return what the terminal shows before the findings."""
        return []

    def first_screen(self) -> list[Block]:
        """Return what the page shows right below the findings."""
        return []

    def details(self) -> list[Block]:
        """Return the rest of its part of the page."""
        return []

    def methods(self) -> list[str]:
        """Return its sentences of the Methods text. See `methods.cite`."""
        return []

    def cells(self) -> dict[str, Any]:
        """Return its columns of a patient's row in `patients.csv`."""
        return {}

    def for_cohort(self) -> Any:
        """Return whatever a cohort's sections need of it. That is kept for every patient, so it must be small."""
        return None
