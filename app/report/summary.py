"""All that the sections of a patient or a cohort say in words. It is saved, so that a rerun need not word it again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...analytics.analysis import Finding, phase_label
from ...analytics.robustness.analysis import Robustness
from ...framework.errors import Message
from ..folder.tables import FINDINGS
from .section import Section, Statement
from .terminal import terminal_text


@dataclass(frozen=True)
class Summary:
    """A report's text.

    Attributes
    ----------
    warnings : all that the page lists
    notices : those warnings that the run has not printed yet when the analyses end
    methods : the sentences of the Methods text
    titles : what each measure is called in a sentence
    tables : the rows of findings.csv
    """

    statements: list[Statement]
    terminal: str
    warnings: list[Message]
    notices: list[Message]
    methods: list[str]
    titles: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]


def summary_of(
    sections: Sequence[Section], robustness: Robustness, titles: Mapping[str, str], printed: Sequence[Message] = ()
) -> Summary:
    """Gather the sections' words. `printed` are the warnings about the recordings, which a run prints as it goes."""
    statements = [one.revised(robustness) for each in sections for one in each.statements()]
    rows = [_row(finding, each, robustness) for each in statements for finding in each.findings]
    notices = [text for each in sections for text in each.warnings()]
    return Summary(
        statements,
        terminal_text(sections, statements),
        [*printed, *notices],
        notices,
        [text for each in sections for text in each.methods()],
        titles,
        {FINDINGS.name: pd.DataFrame(rows, columns=FINDINGS.columns).astype({"holds": "boolean"})},
    )


def _row(finding: Finding, statement: Statement, robustness: Robustness) -> tuple[Any, ...]:
    holds = robustness.holds(finding) if finding.status == "found" or finding.code == "in_common_signal" else None
    first = finding.topic, phase_label(finding.phases), finding.status, holds, statement.text, statement.note
    return *first, finding.measure, finding.code, finding.verdict.words, ", ".join(filter(None, finding.about))
