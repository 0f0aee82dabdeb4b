import mne
import numpy as np
import pytest

from interdep import InputError, Seizure, read


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


def test_the_bdf_has_72_signals_beside_status_and_three_are_eog(formats):
    recording = read(formats / "biosemi.bdf")
    assert (recording.sfreq, recording.duration, len(recording.channels)) == (2048, 1, 69)
    assert sorted(recording.left_out.values()) == ["EOG", "EOG", "EOG", "a trigger or marker"]


def test_the_mat_file_holds_the_signals_of_the_bdf(formats):
    with pytest.raises(InputError, match="--sfreq"):
        read(formats / "biosemi.mat")
    ours = read(formats / "biosemi.mat", sfreq=2048).get_data()
    theirs = read(formats / "biosemi.bdf", channels="*", exclude="Status").get_data()
    assert ours.shape == (72, 2048)
    assert np.diag(np.corrcoef(ours, theirs), 72).min() > 0.999999


def test_brainvision_accounts_for_32_signals_and_keeps_those_in_volts(formats):
    recording = read(formats / "brainvision" / "test.vhdr")
    assert (recording.sfreq, recording.duration) == (1000, 7.9)
    assert (len(recording.channels), len(recording.left_out)) == (26, 6)
    assert recording.left_out["CP6"] == "measured in µS, not in volts"


def test_the_fif_file_loses_its_trigger(formats):
    recording = read(formats / "eeg_raw.fif")
    assert (recording.sfreq, recording.duration, list(recording.left_out)) == (1000, 7.9, ["STI 014"])


def test_a_repeated_label_becomes_distinct(formats):
    recording = read(formats / "duplicate_labels.edf")
    assert recording.channels == ["EEG F1-Ref", "EEG F2-Ref", "EEG F1-Ref (2)"]
    assert (recording.sfreq, recording.duration) == (250, 10)


def test_slow_signals_are_left_out_and_named(formats):
    recording = read(formats / "mixed_rates.edf")
    slow = [name for name, reason in recording.left_out.items() if "sampled at 1 Hz" in reason]
    assert slow == ["Resp oro-nasal", "EMG submental", "Temp rectal", "Event marker"]
    assert (recording.channels, recording.sfreq) == (["EEG Fpz-Cz", "EEG Pz-Oz"], 100)


def test_a_clinical_file_keeps_only_its_brain_channels(formats):
    recording = read(formats / "siena.edf")
    assert (recording.sfreq, recording.duration, len(recording.channels)) == (512, 2, 29)
    assert list(recording.left_out) == ["EKG EKG", "SPO2", "HR", "1", "2", "MK"]


def test_an_openbci_export_has_eight_channels_at_the_stated_rate(formats):
    recording = read(formats / "openbci.txt")
    assert (recording.sfreq, recording.duration, recording.gaps, recording.bad_spans) == (250, 10, [], [])
    columns = np.loadtxt(formats / "openbci.txt", delimiter=",", skiprows=5, usecols=range(1, 9))
    np.testing.assert_allclose(recording.get_data(), columns.T, rtol=1e-14)


@pytest.mark.parametrize(
    "name", ["formats/biosemi.bdf", "formats/brainvision/test.vhdr", "formats/siena.edf", "seizures/pt01_14ch.edf"]
)
def test_samples_equal_those_that_mne_reads(real_data, name):
    recording = read(real_data / name)
    theirs = mne.io.read_raw(real_data / name, verbose="error").get_data(recording.channels)
    np.testing.assert_allclose(recording.get_data(), theirs, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize(("name", "onset"), [("14ch", 10), ("84ch_average", 1), ("84ch_raw", 15.45)])
def test_the_onset_of_each_ecog_cut_is_found(real_data, name, onset):
    assert read(real_data / "seizures" / f"pt01_{name}.edf").seizures == [Seizure(onset)]
