"""The last stage of a study: the analyses over all patients."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ....analytics import registry
from ....analytics.analysis import Analysis
from ....analytics.groups.analysis import LEAD
from ....analytics.robustness.analysis import Variant
from ....analytics.robustness.comparing import COMPARISONS
from ....analytics.robustness.variations import Variation
from ....analytics.subject import Cohort
from ....framework.errors import Message
from ...folder.encoding import key_of
from ...folder.names import REPORT, patient_home
from ...report import views
from ...report.context import CohortContext
from ..plan import Plan
from .evaluation import Evaluation, differing
from .outcome import MAP, SUMMARY, PatientOutcome, Results, StudyOutcome, summarised


class CohortStudy(Evaluation):
    """The patients' saved results under one plan. `participants` has their cells in the table of participants."""

    def __init__(
        self,
        plan: Plan,
        outcome: StudyOutcome,
        participants: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        super().__init__(plan, outcome.cohort)
        self._outcome, self._participants = outcome, participants or {}

    @cached_property
    def owner(self) -> str:
        return cohort_owner(self._outcome.patients)

    @cached_property
    def context(self) -> CohortContext:
        """What the report reads."""
        patients = self._outcome.patients
        summaries = {name: results[SUMMARY].load() for name, results in patients.items()}
        maps = {name: results[MAP].load for name, results in patients.items() if MAP in results}
        return CohortContext(
            self.result, views.OF_A_COHORT, summaries, self._input("reports"), maps, self._outcome.skipped
        )

    def subject_key(self, analysis: Analysis[Any]) -> dict[str, Results]:
        patients = self._outcome.patients.items()
        return {name: {each.name: results[each.name] for each in analysis.of_patients} for name, results in patients}

    def subject_of(self, analysis: Analysis[Any]) -> Cohort:
        patients = self.subject_key(analysis).items()
        return Cohort({name: {key: saved.load() for key, saved in results.items()} for name, results in patients})

    def further_inputs(self) -> Mapping[str, Callable[[], Any]]:
        return {
            "participants": lambda: self._participants,
            "reports": lambda: {n: (patient_home(n, True) / REPORT).as_posix() for n in self._outcome.patients},
            "variants": lambda: [self._variant(*e) for e in zip(self.plan.asked, self._outcome.variants, strict=True)],
            "saved_checks": list,
        }

    def _variant(self, asked: tuple[Variation, Plan], variant: StudyOutcome | None) -> Variant:
        named = Variation(asked[0].setting, asked[0].value, measures=asked[0].measures)
        if variant is None:
            return Variant(named, failure=Message("No patient could be analysed so.", "refused"))
        own, other = (next(iter(each.patients.values()))[LEAD.name].load("data") for each in (self._outcome, variant))
        lost = {name: why for name, why in variant.skipped.items() if name not in self._outcome.skipped}
        return Variant(named, (own, other), differing(self, variant.cohort, COMPARISONS), lost)


def cohort_owner(patients: Mapping[str, Results]) -> str:
    """Return the name under which the cache keeps what is about all patients together."""
    return key_of(sorted(results[SUMMARY].path.parent.name for results in patients.values()))


def concluded(
    plan: Plan, patients: Sequence[PatientOutcome], skipped: Mapping[str, str] = MappingProxyType({})
) -> StudyOutcome | None:
    """Put the patients together, and analyse them as a cohort if they are one. Return None if none was analysed.

    `skipped` has the recordings that the main study left out.
    """
    if not (analysed := [each for each in patients if each.results]):
        return None
    outcome = StudyOutcome(
        {each.name: each.results for each in analysed},
        skipped={**skipped, **{name: reason for each in patients for name, reason in each.skipped.items()}},
        variants=[concluded(own, [each.variants[n] for each in analysed]) for n, (_, own) in enumerate(plan.asked)],
    )
    if plan.in_cohort:
        cohort = CohortStudy(plan, outcome, {each.name: each.participant for each in analysed})
        cohort.evaluate(registry.OF_A_COHORT)
        known = [each.results[SUMMARY] for each in analysed], outcome.skipped
        outcome.cohort = summarised(cohort, registry.OF_A_COHORT, known, lambda: cohort.context.summary())
    return outcome
