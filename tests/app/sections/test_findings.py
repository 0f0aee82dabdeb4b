"""The findings claim what the signals show, and no more."""

import re
from dataclasses import replace

import numpy as np
import pytest

from interdep.analytics.groups.evidence.verdicts import OF_GROUPS, OF_STEPS, steps
from interdep.analytics.onset.patient import OF_ONSETS
from interdep.analytics.seizures.repeat import OF_REPEATS
from interdep.app import sections
from interdep.app.sections.onset import is_named
from interdep.app.sections.subjects.cohort import Cohort, summary_of

BY_ELECTRODE, ACROSS = np.repeat([0, 1, 2], 4), np.tile([0, 1, 2], 4)
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


def findings(patient):
    return {each.topic: each for section in patient.sections for each in section.findings()}


def verdicts(patient, *topics):
    return [findings(patient)[topic].verdict for topic in topics]


def test_independent_channels_get_no_finding_and_no_channel_is_named(patient_of, signals, page_of, text_of):
    patient = patient_of(signals(None, None))
    assert {each.verdict.trust for each in findings(patient).values()} == {"none"}
    assert verdicts(patient, "Groups", "Onset") == [OF_GROUPS["uncoupled"], OF_ONSETS["like shams"]]
    page = page_of(patient)
    assert not re.search("[ABC][1-4]", text_of(page, "findings") + text_of(page, "groups"))


def test_a_smooth_gradient_is_called_that_and_nothing_moves_in_it(patient_of, signals):
    along = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    field = np.linalg.cholesky(np.exp(-along / 2) * (BY_ELECTRODE[:, None] == BY_ELECTRODE))
    patient = patient_of(*(field @ signals(None, None, seed=seed) for seed in range(3)))
    assert verdicts(patient, "Groups", "Repeat") == [OF_GROUPS["gradient"], OF_REPEATS["layout"]]
    assert patient.sections[1].frames()["change"]["moved"].isna().all()


def test_groups_in_one_phase_are_claimed_for_that_phase_alone(patient_of, signals):
    found = findings(patient_of(signals(None, BY_ELECTRODE)))
    assert re.search("not shown.* preictal .* 3 distinct .* ictal", found["Groups"].text)
    assert (found["Groups"].verdict.trust, found["Change"].verdict) == ("weak", OF_STEPS["pattern"])


def test_without_chance_levels_neither_groups_nor_a_change_is_claimed(patient_of, signals):
    data = signals(BY_ELECTRODE, ACROSS)
    assert verdicts(patient_of(data), "Groups", "Change") == [OF_GROUPS["distinct"], OF_STEPS["changed"]]
    assert verdicts(patient_of(data, chance=False), "Groups", "Change") == [OF_GROUPS["untested"], OF_STEPS["raw"]]


def test_a_measure_that_was_not_tested_has_no_vote(patient_of, signals):
    patient = patient_of(signals(BY_ELECTRODE, ACROSS), measures=["broadband_coherence", "correlation", "coherence"])
    assert "2 of 2" in findings(patient)["Change"].note
    patient.found["coherence"].groups.change["p_holm"] = np.nan
    assert "1 of 1" in findings(patient)["Change"].note


def test_a_channel_that_rises_at_onset_is_named_and_doubted_if_a_warning_names_it(patient_of, signals):
    data = signals(None, None)
    data[5, data.shape[1] // 2 :] *= 8
    onset = findings(patient_of(data, measures=["band_power"]))["Onset"]
    assert (onset.text[:2], onset.verdict) == ("B2", OF_ONSETS["differs"])
    doubted = patient_of(data, measures=["band_power"], quality=["The signal is clipped in B2."])
    assert findings(doubted)["Onset"].verdict.trust == "weak"


def test_a_warning_names_a_channel_only_in_full_and_only_if_it_lists_all_of_its_own():
    warnings = ["T8-P8 (2) repeats T8-P8, which looks like a perfect link.", "Mains is in G1, G2 and 74 more."]
    assert [is_named(name, warnings) for name in ("T8-P8", "T8", "a", "G1")] == [True, False, False, False]


def test_three_seizures_repeat_but_are_too_few_for_a_joint_test(patient_of, signals, page_of, text_of):
    quality = ["Mains in A1. It links channels.", "Mains in B1. It links channels."]
    patient = patient_of(*(signals(BY_ELECTRODE, ACROSS, seed=seed) for seed in range(3)), quality=quality)
    patient.skipped = {"broken": "It is cut short."}
    assert verdicts(patient, "Repeat", "Change") == [OF_REPEATS["repeat"], OF_STEPS["untested"]]
    assert "3 of 3" in findings(patient)["Repeat"].note
    page = page_of(patient)
    assert text_of(page, "repeats").count(OF_STEPS["changed"].words) == 3
    assert text_of(page, "groups").count("→") == 6  # who moves is listed, though it cannot be tested
    assert [text_of(page, "quality").count(each) for each in ("Mains in", "It links", "broken")] == [2, 1, 1]
    assert re.search("Within each seizure.*permutation", text_of(page, "methods"))


def test_who_moves_does_not_depend_on_how_the_groups_are_numbered(patient_of, signals):
    groups = patient_of(signals(BY_ELECTRODE, ACROSS)).groups
    for turn in range(3):
        groups.labels["ictal"] = (groups.labels["ictal"] + turn) % 3 + 1
        assert steps(groups)[0].moved == groups.change["moved"].item() == 6
    groups.labels["ictal"] = groups.labels["preictal"] % 3 + 1
    assert (steps(groups)[0].moved, steps(groups)[0].kind) == (0, "same")


@pytest.mark.parametrize(("seconds", "trust"), [(12, "firm"), (4, "weak")])
def test_a_contrast_on_few_windows_is_not_firm(patient_of, signals, seconds, trust):
    patient = patient_of(signals(None, BY_ELECTRODE)[:, : (12 + seconds) * 128], seizures=[(12, 12 + seconds)])
    assert findings(patient)["Coupling"].verdict.trust == trust


def test_groups_that_differ_between_seizures_do_not_repeat(patient_of, signals):
    patient = patient_of(signals(BY_ELECTRODE, BY_ELECTRODE), signals(ACROSS, ACROSS, seed=1), clusters=3)
    assert findings(patient)["Repeat"].verdict.trust == "none"


@pytest.mark.parametrize(("count", "kind"), [(6, "untested"), (7, "changed")])
def test_with_four_phases_seven_seizures_show_a_change_and_six_are_too_few(patient_of, signals, count, kind):
    each = (signals(BY_ELECTRODE, BY_ELECTRODE, ACROSS, BY_ELECTRODE, seed=seed) for seed in range(count))
    patient = patient_of(*each, seizures=[(24, 36)], preictal=12)
    assert verdicts(patient, "Change") == [OF_STEPS[kind]]
    onset = patient.groups.change.set_index(["phase_a", "phase_b"]).loc["preictal", "ictal"]
    assert onset["p"] == 2 / 2**count
    assert onset["p_holm"] == pytest.approx(3 * onset["p"] if count == 7 else np.nan, nan_ok=True)
    assert ("takes 7 seizures" in " ".join(patient.sections[1].warnings())) == (count == 6)


@pytest.mark.parametrize(
    ("given", "said", "unsaid"),
    [
        ({}, ["own reference", "not checked for a common signal", "baseline was 0 s to"], ["Markov"]),
        ({"baseline": (14, 20)}, ["baseline was 0 s to"], ["14 s to 20 s"]),
        ({"seizures": ()}, ["mean matrix"], ["permutation test with", "scored in", "Markov chain (t"]),
        ({"seizures": (), "measures": ["source_sink"]}, ["ranked by their mean"], ["spectral clustering"]),
        ({"summary": "pairs"}, ["Hegde's Markov chains", "together or apart"], ["phase's mean matrix was"]),
        (
            {"seizures": [(0, 24)]},
            ["Only the ictal phase", "baseline was none"],
            ["No change", "permutation test with"],
        ),
        ({"seizures": [(12, 12.5)]}, ["The ictal phase holds no whole"], ["to ictal"]),
        ({"seizures": [(23, 24)]}, ["too few windows", "needs three windows"], ["No change", "Groups change"]),
    ],
)
def test_a_report_claims_only_what_the_run_allows(patient_of, signals, page_of, text_of, given, said, unsaid):
    page = page_of(patient_of(signals(BY_ELECTRODE, ACROSS), **given))
    text = text_of(page, "findings") + text_of(page, "methods")
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_the_index_links_to_each_patient_with_their_verdicts_and_names_skipped_files(
    patient_of, signals, page_of, text_of
):
    patients = {"P #1": patient_of(signals(BY_ELECTRODE, ACROSS)), "<P2>": patient_of(signals(None, None))}
    summaries = [
        summary_of(replace(each, name=name), f"patients/{name}/report.html") for name, each in patients.items()
    ]
    page = page_of(Cohort(summaries, kinds=sections.OF_A_COHORT, skipped={"<cut>": "It is cut short."}))
    assert re.findall('href="(patients.*?)"', page) == [
        "patients/P%20%231/report.html",
        "patients/%3CP2%3E/report.html",
    ]
    first, second = text_of(page, "patients").split("<P2>")
    assert (OF_GROUPS["distinct"].words in first, OF_GROUPS["uncoupled"].words in second) == (True, True)
    assert "<cut>: It is cut short." in second
    assert "roadband coherence" in text_of(page, "effects")
