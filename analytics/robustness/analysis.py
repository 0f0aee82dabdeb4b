"""The analysis that compares a study with its variants."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ...framework.errors import Message, listing
from ..analysis import Analysis, Finding, Result, Table, phase_label
from ..comparison.analysis import CONTRAST
from ..groups.analysis import GROUPS
from ..verdicts import Verdict
from .comparing import COMPARISONS, Compared, Measures
from .variations import Variation

_TABLE = Table(
    "robustness",
    "Each finding under each other `value` of a `setting`. The `estimate` is an adjusted Rand index for groups, "
    "networks and repeats; a difference for a contrast, an effect or a graph measure; a corrected p for a change; the "
    "count for states; and otherwise the share of the channels, links or kinds of seizures that are named again. "
    "`holds` is empty where nothing was found or no test was possible. `about` tells effects apart.",
    ["measure", "finding", "phase", "setting", "value", "estimate", "holds", "about"],
)


@dataclass(frozen=True)
class Variant:
    """What a variant gave.

    Attributes
    ----------
    leads : the leading measure of the study and of the variant
    results : by the name of each analysis that the variation affects, its result in the study and in the variant
    lost : why the variant lacks any recording that the study has, by name
    failure : why the variant could not be made, with the code "no_signals" if the recordings are not available
    """

    variation: Variation
    leads: tuple[str, str] = ("", "")
    results: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    lost: Mapping[str, str] = field(default_factory=dict)
    failure: Message | None = None


class Check(NamedTuple):
    """One finding under one other `value` of a `setting`.

    A check `in_band` only locates a finding: one that shows in a single band is a finding about that band.
    """

    setting: str
    value: str
    compared: Compared
    in_band: bool = False


@dataclass(frozen=True)
class Robustness:
    """All checks.

    Attributes
    ----------
    lacks_signals : some checks could not be made, since the recordings were not available
    undecided : each setting and value that was asked for, and under which no finding either holds or fails
    """

    checks: list[Check]
    lacks_signals: bool = False
    undecided: list[tuple[str, str]] = field(default_factory=list)

    def of(self, findings: Iterable[Finding]) -> list[Check]:
        """Return the checks that could decide whether these findings hold."""
        keys = {each.key for each in findings}
        return [each for each in self.checks if each.compared[:4] in keys and each.compared.holds is not None]

    def holds(self, finding: Finding) -> bool | None:
        """Tell whether a finding holds in all of its checks, or return None if it has none."""
        return None if (verdict := self.verdict([finding])) is None else verdict.trust == "firm"

    def verdict(self, findings: Sequence[Finding]) -> Verdict | None:
        """Say whether findings hold, or return None if they were not checked."""
        if not (checks := [each for each in self.of(findings) if not each.in_band]):
            return None
        if failing := dict.fromkeys(each.setting for each in checks if not each.compared.holds):
            return Verdict("weak", f"Depends on the {' and the '.join(failing)}")
        unchecked = {each.key for each in findings if each.status == "found"} - {each.compared[:4] for each in checks}
        return Verdict("none", "Checked in part") if unchecked else Verdict("firm", "Holds")


def finding_name(topic: str, about: Sequence[str]) -> str:
    """Return what robustness.csv calls a finding: a graph measure by its metric, and coupling "contrast"."""
    return about[0] if topic == "graph" else "contrast" if topic == "coupling" else topic


def _robustness(_: Any, *, variants: Sequence[Variant], saved_checks: Sequence[Check]) -> Result[Robustness]:
    checks, notices, lacks_signals = [], [], False
    for variant in variants:
        setting, value = variant.variation.setting, variant.variation.value
        if variant.failure is None:
            checks += [Check(setting, value, each, bool(variant.variation.view)) for each in _compared(variant)]
            if variant.lost and variant.variation.is_asked:
                text = (
                    f"--vary {setting}={value} leaves out {listing(variant.lost)}. {next(iter(variant.lost.values()))}"
                )
                notices.append(Message(text, "variant_incomplete", setting=setting, value=value))
        elif saved := [each for each in saved_checks if each[:2] == (setting, value)]:
            checks += saved
        elif variant.variation.is_asked:
            text = f"--vary {setting}={value} could not be checked. {variant.failure}"
            notices.append(Message(text, "variant_failed", setting=setting, value=value))
        else:
            lacks_signals |= variant.failure.code == "no_signals" and not saved_checks
    table = pd.DataFrame(map(_row, checks), columns=_TABLE.columns).astype({"estimate": float, "holds": "boolean"})
    decided = {each[:2] for each in checks if each.compared.holds is not None}
    asked = [(e.variation.setting, e.variation.value) for e in variants if e.variation.is_asked and not e.failure]
    return Result(
        Robustness(checks, lacks_signals, [each for each in asked if each not in decided]),
        {"robustness": table},
        notices=notices,
    )


def _compared(variant: Variant) -> Iterator[Compared]:
    varied = variant.variation.measures
    same_scale = not varied and variant.variation.setting not in ("measures", "preset")
    for name, results in variant.results.items():
        of_every_measure = varied and name in (GROUPS.name, CONTRAST.name)
        for own, other in zip(varied, varied, strict=True) if of_every_measure else [variant.leads]:
            found = COMPARISONS[name](*results, Measures(own, other, same_scale))
            yield from (each for each in found if not varied or each.measure in ("", *varied))


def _row(check: Check) -> tuple[Any, ...]:
    topic, measure, phases, about, estimate, holds = check.compared
    which = "" if topic == "graph" else ", ".join(filter(None, about))
    return measure, finding_name(topic, about), phase_label(phases), check.setting, check.value, estimate, holds, which


ROBUSTNESS = Analysis("robustness", _robustness, inputs=["variants", "saved_checks"], tables=[_TABLE])
COHORT_ROBUSTNESS = Analysis("cohort_robustness", _robustness, inputs=["variants", "saved_checks"], tables=[_TABLE])
