"""The findings under other references, windows and bands, and under whatever `--vary` names."""

import math
from collections.abc import Sequence

from ....analytics.analysis import Analysis, phase_label
from ....analytics.robustness.analysis import COHORT_ROBUSTNESS, ROBUSTNESS, Check, Robustness, finding_name
from ....analytics.robustness.comparing import KEPT
from ....analytics.verdicts import ALIKE, Verdict
from ....framework.errors import Message
from ...titles import opening
from ...wording import joined, number, p_value, sentences, significant_digits
from ..blocks import Block, Cell, Grid, Heading, Text
from ..context import Context
from ..section import Section

_UNITS = {"window": " s", "band": " Hz", "step": " s"}
_DIFFERENCES = ("coupling", "graph", "effect")


class RobustnessSection(Section):
    """Each finding under each other value of a setting."""

    name, title, tables = "robustness", "Do the findings hold?", ROBUSTNESS.tables
    analysis: Analysis[Robustness] = ROBUSTNESS

    def __init__(self, context: Context) -> None:
        self.result = context.result(self.analysis)
        self.checks, self.lead = self.result.data.checks, context.lead_name

    def warnings(self) -> list[Message]:
        return list(self.result.notices)

    def terminal(self) -> list[Block]:
        blocks: list[Block] = []
        if self.result.data.lacks_signals:
            blocks.append(Text("Other references, windows and bands were not checked, since that needs the signals."))
        if undecided := joined("=".join(each) for each in self.result.data.undecided):
            blocks.append(Text(f"No finding is checked by {undecided}: each is unaffected, or cannot be tested there."))
        checks = [e for e in self.checks if e.compared.topic != "graph" and e[:2] not in self.result.data.undecided]
        if any(each.compared.holds is not None for each in checks):
            blocks += [
                Heading("Under other settings, the findings hold (yes), or not (no)"),
                _overview(checks, self.lead),
            ]
        return blocks

    def first_screen(self) -> list[Block]:
        return [each for each in self.terminal() if not isinstance(each, Heading)]

    def details(self) -> list[Block]:
        note = (
            f"Groups hold if they agree with those reported at an adjusted Rand index of {ALIKE:g}. A difference holds "
            f"if it keeps its sign and {KEPT:.0%} of its size. Any other finding holds if it is found again, with "
            f"{KEPT:.0%} of the channels or links that it names. A finding that shows in one band alone is a finding "
            "about that band."
        )
        parts = ([e for e in self.checks if (e.compared.topic == "graph") == of_graphs] for of_graphs in (False, True))
        return [*(_estimates(each, self.lead) for each in parts if each), Text(note, note=True)] if self.checks else []

    def methods(self) -> list[str]:
        values: dict[str, dict[str, None]] = {}
        for each in self.checks:
            values.setdefault(each.setting, {})[each.value] = None
        if not values:
            return []
        settings = joined(f"{name} ({', '.join(own)})" for name, own in values.items())
        has_groups = any(each.compared.topic == "groups" for each in self.checks)
        return [
            f"We repeated the analysis with other values of the {settings}.",
            *([f"Groups held at an adjusted Rand index of {ALIKE:g}."] if has_groups else []),
            f"A difference held if it kept its sign and {KEPT:.0%} of its size.",
        ]


class CohortRobustnessSection(RobustnessSection):
    """The same for the effects over a cohort."""

    analysis = COHORT_ROBUSTNESS


def on_difference(checks: Sequence[Check], sign: int = 1) -> str:
    """Tell what a difference is under the settings where it does not hold. `sign` turns it as its sentence has it."""
    failing = (each for each in checks if not each.compared.holds and not each.in_band)
    sizes = joined(f"{significant_digits(sign * each.compared.estimate)} ({_named(each)})" for each in failing)
    bands = [each for each in checks if each.in_band]
    only = [each.value for each in bands if each.compared.holds]
    return sentences(
        f"Under other settings the difference is {sizes}." if sizes else "",
        *(f"It lies in the band {each} Hz." for each in only if len(only) < len(bands)),
    )


def _overview(checks: Sequence[Check], lead: str) -> Grid:
    """Give each finding a row and each other value a column."""
    others = {each[:2]: _named(each) for each in checks}
    cells: dict[str, dict[tuple[str, str], list[Check]]] = {}
    for each in (each for each in checks if each.compared.holds is not None):
        cells.setdefault(_finding(each, lead), {}).setdefault(each[:2], []).append(each)
    rows = [[name, *(_holding(own[key]) if key in own else "" for key in others)] for name, own in cells.items()]
    return Grid(["Holds with", *others.values()], rows)


def _estimates(checks: Sequence[Check], lead: str) -> Grid:
    columns, cells = dict[tuple[object, ...], str](), dict[str, dict[tuple[object, ...], Cell]]()
    for each in checks:
        topic, _, phases, about, *_ = each.compared
        parts = _finding(each, lead), *(about[-1:] if topic == "effect" else ()), phase_label(phases)
        columns[each.compared[:4]] = ", ".join(filter(None, parts))
        cells.setdefault(opening(_named(each)), {})[each.compared[:4]] = _estimate(each)
    rows = [[name, *(own.get(key, "") for key in columns)] for name, own in cells.items()]
    return Grid(["Setting", *columns.values()], rows)


def _finding(check: Check, lead: str) -> str:
    topic, measure, _, about, *_ = check.compared
    return opening(finding_name(topic, about)) + ("" if measure in ("", lead) else f" by {measure}")


def _named(check: Check) -> str:
    if check.setting != "reference":
        return f"{check.setting} {check.value}{_UNITS.get(check.setting, '')}"
    return "the recorded reference" if check.value == "none" else f"{check.value.replace('lapl', 'Lapl')} reference"


def _holding(checks: Sequence[Check]) -> Verdict:
    holds = [each.compared.holds for each in checks]
    if all(holds):
        return Verdict("firm", "yes")
    return Verdict("none" if checks[0].in_band else "weak", "in part" if any(holds) else "no")


def _estimate(check: Check) -> Cell:
    topic, *_, estimate, holds = check.compared
    if math.isnan(estimate):
        return "not tested" if holds is None else _holding([check])
    if topic in (*_DIFFERENCES, "states"):
        text = f"{estimate:g}" if topic == "states" else significant_digits(estimate)
    else:
        text = p_value(estimate) if topic == "change" else number(estimate)
    return text if holds is None else [text, _holding([check])]
