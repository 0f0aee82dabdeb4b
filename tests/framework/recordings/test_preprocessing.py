import pickle

import mne
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from interdep import InputError, Recording
from interdep.framework.recordings.filters import notch_taps, resampling_taps
from interdep.framework.recordings.recording import from_signal
from interdep.framework.recordings.references import LessMean
from interdep.framework.recordings.remembering import read_ahead, remembering
from interdep.framework.recordings.signals import ArraySignal

EVERYTHING = {"notch": 60, "band": (0.5, 70), "resample": 256, "reference": "average"}


def tone(frequency, sfreq=1000, seconds=40):
    return np.sin(2 * np.pi * frequency * np.arange(seconds * sfreq) / sfreq)


def test_the_band_filter_by_blocks_equals_mne_on_the_whole(noise):
    data = noise(2, 60_000)
    ours = Recording(data, 256).preprocess(band=(1, 40)).get_data()
    whole = mne.filter.filter_data(data, 256, 1, 40, verbose="error")
    assert np.abs(ours - whole).max() < 2e-3 * data.std()


@pytest.mark.parametrize(("rate", "up", "down"), [(250, 1, 4), (256, 32, 125), (1500, 3, 2)])
def test_resampling_by_blocks_equals_scipy_on_the_whole(noise, rate, up, down):
    data = noise(2, 50_001)
    ours = Recording(data, 1000).preprocess(resample=rate)
    whole = scipy.signal.resample_poly(data, up, down, axis=1, padtype="antireflect")
    assert ours.sfreq == rate
    assert np.abs(ours.get_data() - whole).max() < 3e-3 * data.std()


def test_blocks_leave_no_trace_at_their_borders(noise, monkeypatch):
    data = noise(3, 90_000) + 60_000
    data[1, 8100:8300] = np.nan
    data[2, 16_000:30_000] = np.nan
    for start in range(32_000, 89_000, 1100):
        data[0, start : start + 260] = 0
    by_blocks = Recording(data, 1000).preprocess(**EVERYTHING).get_data()
    monkeypatch.setattr("interdep.framework.recordings.filters._BLOCK_SAMPLES", 10**6)
    at_once = Recording(data, 1000).preprocess(**EVERYTHING).get_data()
    np.testing.assert_allclose(by_blocks, at_once, rtol=0, atol=1e-13 * np.nanmax(data))


@pytest.fixture(scope="module")
def preprocessed(noise):
    recording = Recording(noise(9, 70_000), 1000).preprocess(**EVERYTHING)
    return recording, recording.get_data()


@given(start=st.integers(0, 17_000), length=st.integers(1, 900))
def test_any_span_reads_the_same_bits_as_the_whole(preprocessed, start, length):
    recording, whole = preprocessed
    part = recording.get_data(start / 256, (start + length) / 256)
    np.testing.assert_array_equal(part, whole[:, start : start + length])


def test_a_preprocessed_recording_survives_pickling(preprocessed):
    recording, whole = preprocessed
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording)).get_data(), whole)


def test_the_notch_removes_mains_and_harmonics_and_keeps_the_rest():
    data = tone(10) + tone(55) + tone(60) + tone(180) + tone(60.2)
    left = Recording(data, 1000).preprocess(notch=60).get_data()[0] - tone(10) - tone(55)
    assert np.abs(left[2000:-2000]).max() < 0.03


@pytest.mark.parametrize("settings", [{"resample": 256}, {"notch": 50}, {"band": (1, 40)}, EVERYTHING])
def test_an_offset_changes_nothing_but_the_level(noise, settings):
    data = noise(3, 20_000)
    offsets = np.array([[60_000], [-20_000], [0]])
    plain, raised = (Recording(x, 1000).preprocess(**settings).get_data() for x in (data, data + offsets))
    assert np.ptp(raised - plain, axis=1).max() < 1e-7


def test_a_missing_sample_spoils_only_itself(noise):
    data = noise(4, 20_000)
    data[1, 10_002] = np.inf
    out = Recording(data, 1000).preprocess(**EVERYTHING | {"resample": 250}).get_data()
    assert np.argwhere(~np.isfinite(out)).tolist() == [[1, 2500]]


@pytest.mark.parametrize("reference", ["average", "bipolar"])
def test_a_flat_stretch_stays_exactly_flat(noise, reference):
    data = noise(4, 20_000)
    data[0, 5000:9000] = 7.3
    out = Recording(data, 1000).preprocess(**EVERYTHING | {"reference": reference}).get_data(5.01, 8.99)
    assert np.ptp(out[0]) == 0
    assert (np.ptp(out[1:], axis=1) > 1).all()


def test_the_average_reference_subtracts_the_mean_of_live_channels(noise):
    data = noise(5, 3000) + 100 * np.arange(5)[:, None]
    data[4] = 3.0
    out = Recording(data, 256).preprocess(reference="average").get_data()
    np.testing.assert_allclose(out[:4], data[:4] - data[:4].mean(axis=0), atol=1e-9)


def test_a_channel_that_drops_out_puts_no_step_into_the_others(noise):
    data = noise(5, 3000)
    data[0] += 60_000
    data[0, 1000:1100] = np.nan
    out = Recording(data, 256).preprocess(reference="average").get_data()
    assert np.ptp(out[1:], axis=1).max() < 30


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["G1", "G2", "G4", "AD1", "AD2", "G3"], ["G1-G2", "G2-G3", "AD1-AD2", "G3-G4"]),
        (["Fp1", "F3", "P3", "C3", "Fz", "Cz"], ["Fp1-F3", "F3-C3", "C3-P3", "Fz-Cz"]),
        (["a", "b", "c", "d", "e", "f"], ["a-b", "b-c", "c-d", "d-e", "e-f"]),
    ],
)
def test_bipolar_pairs_are_neighbours(noise, names, expected):
    data = noise(6, 500)
    out = Recording(data, 256, names).preprocess(reference="bipolar")
    assert out.channels == expected
    np.testing.assert_array_equal(out.get_data()[0], data[0] - data[1])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"band": (40, 1)}, "low < high"),
        ({"band": (1, 200)}, "128 Hz"),
        ({"band": (1, 70), "resample": 100}, "50 Hz"),
        ({"band": 40}, "low, high"),
        ({"notch": 200}, "mains"),
        ({"resample": -1}, "above zero"),
        ({"reference": "ears"}, "'average' or 'bipolar'"),
        ({"reference": "bipolar"}, "bipolar already"),
    ],
)
def test_bad_settings_are_refused_at_once(noise, settings, cause):
    with pytest.raises(InputError, match=cause):
        Recording(noise(2, 500), 256, ["FP1-F7", "F7-T7"]).preprocess(**settings)


@pytest.mark.parametrize("settings", [EVERYTHING, {"resample": 1500}, {"band": (1, None)}])
def test_no_filter_crosses_a_splice(noise, settings):
    data = noise(3, 30_000)
    shifted = data + 5000 * (np.arange(30_000) >= 12_000)
    whole = Recording(shifted, 1000, bad_spans=[(12, 12)]).preprocess(**settings).get_data()
    pieces = [Recording(x, 1000).preprocess(**settings).get_data() for x in np.split(shifted, [12_000], axis=1)]
    np.testing.assert_allclose(whole, np.hstack(pieces), rtol=0, atol=1e-8)


@given(splices=st.lists(st.floats(-1, 4), max_size=6), rate=st.sampled_from([33, 100, 250]))
def test_pieces_of_any_length_are_resampled(splices, rate):
    ramp = np.arange(300) / 100
    out = Recording(ramp, 100, bad_spans=[(time, time) for time in splices]).preprocess(resample=rate).get_data()
    np.testing.assert_allclose(out[0], np.arange(3 * rate) / rate, atol=0.011)


def test_a_dropout_to_zero_does_not_ring_into_the_signal_around_it(noise):
    data = noise(3, 30_000) + 60_000
    data[:, 12_000:13_000] = 0
    assert np.abs(Recording(data, 1000).preprocess(band=(0.5, 70)).get_data()).max() < 15


@pytest.mark.parametrize("rate", [250, 256, 1500])
@pytest.mark.parametrize("shift", range(4))
def test_after_resampling_a_gap_holds_every_sample_that_it_spoils(noise, rate, shift):
    data = noise(2, 4000)
    data[:, 1000 + shift : 2000 + shift] = np.nan
    recording = from_signal(ArraySignal(data), 1000, None, gaps=[(1 + shift / 1000, 2 + shift / 1000)])
    resampled = recording.preprocess(resample=rate)
    [(start, stop)] = resampled.gaps
    assert np.isfinite(np.c_[resampled.get_data(0, start), resampled.get_data(stop)]).all()
    assert stop - start < 1 + 2 / rate


@pytest.mark.parametrize("down", [2, 5, 8])
def test_notch_and_decimation_in_one_pass_equal_two_plain_convolutions(noise, down):
    data = noise(2, 40_001) + 100
    lines = np.arange(50, 501, 50)
    expected = data
    for taps in (
        notch_taps(1000, lines, 0.5, 2),
        resampling_taps(1, down),
    ):
        padded = np.pad(expected, ((0, 0), (len(taps) // 2,) * 2), "reflect", reflect_type="odd")
        expected = np.array([np.convolve(row, taps, "valid") for row in padded])
    ours = Recording(data, 1000).preprocess(notch=50, resample=1000 / down).get_data()
    inner = np.s_[:, 1400 // down : -1400 // down]  # at the ends, the lines are continued and not reflected
    np.testing.assert_allclose(ours[inner], expected[:, ::down][inner], rtol=0, atol=1e-10)


@pytest.mark.parametrize("everywhere", [False, True])
def test_one_pass_treats_holes_and_splices_as_two_steps_do(noise, everywhere):
    data = noise(3, 50_000) + 1000
    data[0, 9000:9500], data[1, 18_400:19_000], data[2, 10_000 : 10_000 + everywhere] = np.nan, 7, np.inf
    splices = [(30.003, 30.003), (30.5, 30.5)]
    notched = Recording(data, 1000, bad_spans=splices).preprocess(notch=50)
    in_turn = Recording(notched.get_data(), 1000, bad_spans=splices).preprocess(resample=250)
    np.testing.assert_allclose(notched.preprocess(resample=250).get_data(), in_turn.get_data(), rtol=0, atol=1e-9)


@pytest.mark.parametrize("band", [(1e-6, 40), (1, 128 - 1e-6)])
def test_a_filter_too_long_for_memory_is_refused_before_it_is_designed(noise, band):
    with pytest.raises(InputError, match="needs a filter of 3,300,000 s"):
        Recording(noise(2, 500), 256).preprocess(band=band)


@pytest.mark.parametrize("workers", [1, 3, 64])
def test_a_recording_that_was_read_ahead_has_the_same_samples_and_reads_no_more(noise, monkeypatch, workers):
    recording = Recording(noise(3, 60_000), 1000).crop(20, 55).preprocess(**EVERYTHING)
    expected, remembered, shares = recording.get_data(), remembering(recording), []
    read_ahead(remembered, workers, shares.append)
    monkeypatch.delattr(LessMean, "read")
    np.testing.assert_array_equal(remembered.get_data(), expected)
    assert sum(shares) == pytest.approx(1)
