from pathlib import Path

import pytest

import interdep
from interdep.app.pipeline.inputs.finding import describe_inputs, find_inputs


def patients(*paths):
    found = {}
    for each in find_inputs([Path(path) for path in paths]):
        found.setdefault(each.patient, []).append(each.name)
    return found


def test_loose_files_are_one_patient_and_that_is_said(write):
    files = [write("z10.edf"), write("elsewhere/z2.edf")]
    assert patients(*files) == {"patient": ["z2", "z10"]}
    assert "2 recordings, taken as one patient" in describe_inputs(find_inputs(files))


def test_subfolders_are_patients_even_if_their_files_have_one_name(write):
    for name in ("all/anna/a.edf", "all/anna/night/b.edf", "all/bert/a.edf", "all/.trash/a.edf"):
        write(name)
    assert patients("all") == {"anna": ["anna_a", "anna_b"], "bert": ["bert_a"]}


def test_a_bids_subjects_sessions_are_one_patient_and_derivatives_are_left_out(write):
    files = [write(f"bids/sub-{a}/ses-{b}/eeg/sub-{a}_ses-{b}_eeg.edf") for a, b in ("11", "12", "21")]
    write("bids/derivatives/clean/sub-1/eeg/sub-1_eeg.edf")
    both = {"sub-1": ["sub-1_ses-1_eeg", "sub-1_ses-2_eeg"], "sub-2": ["sub-2_ses-1_eeg"]}
    assert patients("bids") == patients(*files) == both
    assert patients("bids/sub-1") == {"sub-1": both["sub-1"]}


def test_namesakes_of_two_data_sets_are_not_pooled(write):
    write("one/sub-1/eeg/sub-1_run-1_eeg.edf"), write("two/sub-1/eeg/sub-1_run-2_eeg.edf")
    with pytest.raises(interdep.InputError, match="Two patients are both named sub-1"):
        patients("one", "two")


def test_a_file_that_is_named_twice_counts_once(write):
    assert patients(write("p/a.edf"), "p/../p/a.edf") == {"patient": ["a"]}


def test_a_folder_without_recordings_is_refused(tmp_path):
    (tmp_path / "empty").mkdir()
    with pytest.raises(interdep.InputError, match="holds no recording"):
        patients("empty")
