"""The view of an analysis: what it gives the terminal and the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ...analytics.analysis import Finding, Table
from ...analytics.verdicts import Verdict
from ...framework.errors import Message
from .blocks import Block, Link
from .pictures import Picture


@dataclass(frozen=True)
class Statement:
    """One sentence that states some findings, with a heading and a verdict on them all.

    Attributes
    ----------
    note : what qualifies the sentence, in smaller type
    holds : the verdict under other settings, if that was checked
    leading : it belongs on the first screen, if there is room
    link : where it can be checked against the signals
    """

    heading: str
    text: str
    verdict: Verdict
    findings: Sequence[Finding] = ()
    note: str = ""
    holds: Verdict | None = None
    leading: bool = True
    link: Link | None = None


class Section:
    """Words and figures for saved results. Every method is optional, and a section with nothing to show is left out."""

    #: Its anchor on the page.
    name: ClassVar[str]
    #: Heads its `details`.
    title: str = ""
    #: The tables that its part of the page links to.
    tables: ClassVar[Sequence[Table]] = ()
    #: Whether its `details` are hidden until the reader opens them.
    folded: ClassVar[bool] = True

    def statements(self) -> list[Statement]:
        """Return its findings in words, for the terminal, the page, findings.csv and a cohort's index."""
        return []

    def warnings(self) -> list[Message]:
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

    def other_pictures(self) -> list[Picture]:
        """Return figures that `Study.figure` offers besides those on the page."""
        return []

    def methods(self) -> list[str]:
        """Return its sentences of the Methods text. See `methods.cite`."""
        return []
