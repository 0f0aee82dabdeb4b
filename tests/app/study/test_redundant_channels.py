"""Copies and interpolations of other channels are left out of a run, and no other channel is."""

import mne
import numpy as np
import pytest

import interdep
from interdep import Recording
from interdep.app.settings.toml_file import read_settings
from interdep.framework.recordings.quality import inspect_recording, spare_channels

LEFT, RIGHT = ["Fp1", "F7", "F3", "T7", "C3", "P7", "P3", "O1"], ["Fp2", "F8", "F4", "T8", "C4", "P8", "P4", "O2"]
LEADS = [*LEFT, "Fz", "Cz", "Pz", *RIGHT]
QUICK = {"measures": ["correlation"], "window": 2, "vary": "none", "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


def with_mean_of_neighbours(data, lead="C3", neighbours=("F3", "T7", "Cz", "P3")):
    data[LEADS.index(lead)] = data[[LEADS.index(each) for each in neighbours]].mean(axis=0)
    return data


def raw_of(data):
    return mne.io.RawArray(1e-5 * data, mne.create_info(LEADS, 128, "eeg"), verbose=False)


@pytest.mark.parametrize("average", [False, True])
def test_a_mean_of_neighbours_is_named_and_following_the_advice_helps(noise, average):
    data = with_mean_of_neighbours(noise(19, 3840))
    data = (data - average * data.mean(axis=0)).round(2)
    findings = inspect_recording(Recording(data, 128, LEADS))
    assert [each.remedy for each in findings if each.remedy] == ["--exclude C3"]
    assert [each.kind for each in inspect_recording(interdep.read(raw_of(data), exclude="C3"))] == [
        "dependent"
    ] * average


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("bads", [["C3"], ["Fp1", "T8"], ["C3", "Cz", "O1"]])
def test_the_channels_that_mne_interpolated_are_named(noise, bads, average):
    raw = raw_of(noise(19, 3840)).set_montage("easycap-M1")
    raw.info["bads"] = bads
    data = raw.interpolate_bads(verbose=False).get_data()
    recording = Recording(data - average * data.mean(axis=0), 128, LEADS)
    assert spare_channels(recording) == dict.fromkeys(bads, "interpolated")


@pytest.mark.parametrize("components", [1, 2, 5])
def test_removed_components_single_out_no_channel(noise, components):
    data, removed = noise(19, 3840), np.linalg.qr(noise(19, components, seed=1, pole=0))[0]
    data -= removed @ removed.T @ data
    assert spare_channels(Recording(data - data.mean(axis=0), 128, LEADS)) == {}


def test_a_run_leaves_them_out_unless_it_is_told_to_keep_them(noise):
    data = with_mean_of_neighbours(noise(19, 3840))
    data[-1] = -2 * data[0]
    raw_of(data).save("a_raw.fif", verbose=False)
    study = interdep.run("a_raw.fif", "out", **QUICK)
    assert set(LEADS) - set(study.clusters["channel"]) == {"C3", LEADS[-1]}
    assert set(study.with_settings(redundant="keep").clusters["channel"]) == set(LEADS)
    assert set(interdep.run(config="out/settings.toml").clusters["channel"]) == set(study.clusters["channel"])


def test_each_patient_of_a_cohort_loses_only_its_own_channel(noise, tmp_path):
    lost = {"a": "C3", "b": "Pz"}
    for seed, (patient, lead) in enumerate(lost.items()):
        (tmp_path / "data" / patient).mkdir(parents=True)
        data = with_mean_of_neighbours(noise(19, 3840, seed), lead)
        raw_of(data).save(tmp_path / "data" / patient / "x_raw.fif", verbose=False)
    clusters = interdep.run(tmp_path / "data", "out", **QUICK).clusters
    assert {name: (set(LEADS) - set(own["channel"])) for name, own in clusters.groupby("patient")} == {
        "a": {"C3"},
        "b": {"Pz"},
    }


def test_channels_that_are_alike_only_by_their_mains_are_kept(noise):
    data = noise(19, 3840)
    data[:2] += 2000 * np.sin(2 * np.pi * 50 * np.arange(3840) / 128)
    assert len(spare_channels(Recording(data, 128))) == 1
    assert set(interdep.run(raw_of(data), "out", notch=50, **QUICK).clusters["channel"]) == set(LEADS)


def test_earlier_settings_keep_redundant_channels(tmp_path):
    assert read_settings(tmp_path / "settings.toml", "interdep_settings = 2")["redundant"] == "keep"
