"""A report claims what the signals show, and no more."""

import re
from dataclasses import replace

import numpy as np
import pytest

import interdep
from interdep.app.pipeline.analysis import analyze
from interdep.app.pipeline.cohort import cohort_table, patient_row
from interdep.app.pipeline.folder import Settings
from interdep.app.pipeline.recorded import Recorded
from interdep.app.report import write_index, write_report
from interdep.app.report.headlines import headlines

RATE, LEADING = 128, "broadband_coherence"
NAMES = [f"{electrode}{contact}" for electrode in "ABC" for contact in range(1, 5)]
BY_ELECTRODE, ACROSS = np.repeat([0, 1, 2], 4), np.tile([0, 1, 2], 4)
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


def signals(*phases, seed=0):
    """Twelve seconds for each phase, which is a group for each channel or None for independent ones."""
    rng, n = np.random.default_rng(seed), 12 * RATE
    shared = [0 if groups is None else rng.standard_normal((3, n))[groups] for groups in phases]
    return np.hstack([rng.standard_normal((12, n)) + each for each in shared])


def analysis_of(*each, seizures=((12, 24),), measures=(LEADING,), chance=True, **settings):
    recordings = []
    for number, data in enumerate(each, 1):
        recording = interdep.Recording(data, RATE, NAMES, seizures=seizures)
        result = interdep.compute(recording, list(measures), window=1, chance=chance)
        recordings.append(Recorded(f"eeg_run-{number}" * (len(each) > 1), result, Settings(**settings)))
    return analyze(recordings, "P1" * (len(each) > 1))


def verdicts(analysis):
    return [each.verdict.words for each in headlines(analysis)]


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """Write a report whose figures are made but not rendered."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write("<svg/>"))
    return lambda analysis: write_report(analysis, tmp_path).read_text("utf-8")


def test_independent_channels_get_no_groups_no_change_and_no_onset(page_of, text_of):
    analysis = analysis_of(signals(None, None))
    assert verdicts(analysis) == ["No groups found", "No change found", "Like sham onsets"]
    page = page_of(analysis)
    assert not re.search("[ABC][1-4]", text_of(page, "findings") + text_of(page, "groups"))
    assert '"groups":[0' not in page


def test_a_smooth_gradient_is_called_that():
    distance = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    field = np.linalg.cholesky(np.exp(-distance / 2)) @ signals(*[None] * 8)
    groups = headlines(analysis_of(field, seizures=()))[0]
    assert (groups.verdict.words, "only a smooth gradient" in groups.text) == ("No groups found", True)


def test_groups_in_one_phase_are_claimed_for_that_phase_alone():
    groups, change, _ = headlines(analysis_of(signals(None, BY_ELECTRODE)))
    assert groups.text.endswith(
        "coupled in groups in the preictal phase, and form 3 distinct groups in the ictal phase."
    )
    assert (groups.verdict.words, change.verdict.words) == ("Groups in some phases", "Coupling changes")


def test_without_chance_levels_neither_groups_nor_a_change_is_claimed():
    assert verdicts(analysis_of(signals(BY_ELECTRODE, ACROSS)))[:2] == ["Distinct groups", "Groups change"]
    assert verdicts(analysis_of(signals(BY_ELECTRODE, ACROSS), chance=False))[:2] == [
        "Not tested",
        "May not be coupling",
    ]


def test_a_measure_that_was_not_tested_has_no_vote():
    analysis = analysis_of(signals(BY_ELECTRODE, ACROSS), measures=[LEADING, "correlation", "coherence"])
    assert "2 of 2 other tested measures" in headlines(analysis)[1].note
    analysis.comparison.clusterings["coherence"].change["p_holm"] = np.nan
    assert "1 of 1 other tested measure." in headlines(analysis)[1].note


def test_a_channel_that_rises_at_onset_is_named_and_doubted_if_a_warning_names_it():
    data = signals(None, None)
    data[5, 12 * RATE :] *= 8
    onset = headlines(analysis_of(data, measures=["band_power"]))[2]
    assert (onset.text[:2], onset.verdict.words) == ("B2", "Differs from shams")
    assert (
        verdicts(analysis_of(data, measures=["band_power"], quality=["The signal is clipped in B2."]))[2]
        == "Check the signals"
    )


def test_three_seizures_repeat_but_are_too_few_for_a_joint_test(page_of, text_of):
    quality = ["Mains in A1. It links channels.", "Mains in B1. It links channels."]
    analysis = analysis_of(*(signals(BY_ELECTRODE, ACROSS, seed=seed) for seed in range(3)), quality=quality)
    page = page_of(replace(analysis, skipped={"broken": "It is cut short."}))
    findings, own = text_of(page, "findings"), text_of(page, "seizures")
    assert "Groups repeat Over 3 seizures the groups agree at 1.00 (preictal) and 1.00 (ictal)" in findings
    assert (
        "Too few seizures for a joint test of change to reach significance. Taken alone, the coupling changes in 3 of 3"
        in findings
    )
    assert own.count("Groups change from preictal to ictal") == 3
    assert "Seizure 2 run-2, at 12 s" in own
    assert [text_of(page, "quality").count(each) for each in ("Mains in", "It links", "broken was skipped")] == [
        2,
        1,
        1,
    ]


def test_groups_that_differ_between_seizures_do_not_repeat():
    analysis = analysis_of(signals(BY_ELECTRODE, BY_ELECTRODE), signals(ACROSS, ACROSS, seed=1))
    assert verdicts(analysis)[1] == "No repeat found"


def test_eight_seizures_are_the_unit_of_a_change():
    analysis = analysis_of(*(signals(BY_ELECTRODE, ACROSS, seed=seed) for seed in range(8)))
    assert headlines(analysis)[1].note == "With the seizure as the unit, the coupling changes from preictal to ictal."


@pytest.mark.parametrize(
    ("given", "said", "unsaid"),
    [
        ({"seizures": ()}, ["No seizure is marked", "mean matrix"], ["permutation", "scored in", "Markov"]),
        ({"seizures": (), "measures": ["source_sink"]}, ["not grouped", "interictal markers put"], ["clustering"]),
        ({"summary": "pairs"}, ["Hegde's Markov chains", "together or apart"], ["mean matrix"]),
        ({"seizures": [(0, 24)]}, ["Only the ictal phase", "no baseline"], ["No change", "permutation"]),
        ({"seizures": [(12, 12.5)]}, ["The ictal phase holds no whole"], ["to ictal"]),
        ({"seizures": [(23, 24)]}, ["too few windows to test", "needs three windows"], ["No change", "Groups change"]),
    ],
    ids=["no seizure", "channel measure", "chains", "one phase", "brief seizure", "one ictal window"],
)
def test_a_report_claims_only_what_the_run_allows(page_of, text_of, given, said, unsaid):
    page = page_of(analysis_of(signals(BY_ELECTRODE, ACROSS), **given))
    text = text_of(page, "findings") + text_of(page, "methods")
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_damaged_file_of_traces_gives_way_to_amplitudes(page_of, text_of, tmp_path):
    (tmp_path / "traces.npz").write_bytes(b"PK\x03\x04 cut short")
    analysis = analysis_of(signals(None), seizures=(), measures=["band_power"])
    page = page_of(replace(analysis, recordings=[replace(analysis.recordings[0], folder=tmp_path)]))
    assert "amplitude per window" in text_of(page, "courses")


def test_the_index_links_to_each_patient_and_names_skipped_files(tmp_path, text_of):
    rows = []
    for name, data in (("P #1", signals(BY_ELECTRODE, ACROSS)), ("<P2>", signals(None, None))):
        report = tmp_path / "patients" / name / "report.html"
        rows.append(patient_row(replace(analysis_of(data), patient=name), report.relative_to(tmp_path)))
    page = write_index(rows, cohort_table(rows), {"<cut>": "It is cut short."}, tmp_path).read_text("utf-8")
    assert re.findall('<h2><a href="(.*?)"', page) == ["patients/P%20%231/report.html", "patients/%3CP2%3E/report.html"]
    first, second = text_of(page, "patients").split("<P2>")
    assert ("Groups with borders" in first, "No groups found" in second) == (True, True)
    assert "<cut>: It is cut short." in text_of(page, "skipped")
    assert "Broadband coherence" in text_of(page, "contrasts")
