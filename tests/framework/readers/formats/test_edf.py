import datetime
import pickle
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep
from interdep import DataWarning, InputError, Seizure, read
from interdep.framework.readers import recordings_in
from interdep.framework.readers.source import collecting
from interdep.framework.recordings.recording import signal_of


def patch(path, position, text):
    content = path.read_bytes()
    path.write_bytes(content[:position] + text + content[position + len(text) :])


def by_edfio(path):
    return 1e-6 * np.array([signal.data for signal in edfio.read_edf(path, lazy_load_data=False).signals])


@pytest.fixture
def discontinuous(edf):
    """Write an EDF+D file of one record for each time, with a seizure half a second into the last."""

    def to_file(times, kind=b"EDF+D"):
        path = edf(seconds=len(times), marks=[(0, None, "room for the times " * 3)])
        samples, content = by_edfio(path), path.read_bytes()
        size = (len(content) - 1280) // len(times)
        for record, time in enumerate(times):
            text = f"+{time}\x14\x14\0" + f"+{time + 0.5}\x14sz onset\x14\0" * (record == len(times) - 1)
            patch(path, 1280 + record * size + 600, text.encode().ljust(size - 600, b"\0"))
        patch(path, 192, kind)
        return path, samples

    return to_file


@pytest.mark.parametrize("name", ["rec.edf", "REC.EDF", "rec.Edf", "rec.rec"])
def test_edf_equals_what_edfio_reads(edf, name):
    path = edf(name)
    recording = read(path)
    assert (recording.channels, recording.sfreq, recording.name) == (["Fp1", "Fp2", "C3"], 100, name)
    np.testing.assert_allclose(recording.get_data(), by_edfio(path), atol=1e-15)


def test_bdf_keeps_24_bits_and_their_sign(tmp_path, microvolts):
    signals = [edfio.BdfSignal(row, 100, label=f"A{i}", physical_dimension="uV") for i, row in enumerate(microvolts)]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(2, 3, "seizure")]).write(tmp_path / "rec.BDF")
    recording = read(tmp_path / "rec.BDF")
    np.testing.assert_allclose(1e6 * recording.get_data(), microvolts, atol=400 / 2**24)
    assert recording.seizures == [Seizure(2, 5)]


@pytest.mark.parametrize("block_bytes", [100, 1500, 2**23])
@given(start=st.integers(0, 999), length=st.integers(1, 400))
def test_any_span_equals_that_part_of_the_whole(edf, monkeypatch, block_bytes, start, length):
    monkeypatch.setattr("interdep.framework.readers.formats.edf._BLOCK_BYTES", block_bytes)
    path = edf()
    part = read(path).get_data(start / 100, (start + length) / 100)
    np.testing.assert_allclose(part, by_edfio(path)[:, start : start + length], atol=1e-15)


def test_a_rate_need_not_be_whole(edf):
    recording = read(edf(sfreq=173.6, data_record_duration=5))
    assert (recording.sfreq, recording.n_samples) == (173.6, 1736)


def test_a_slow_signal_can_be_read_at_its_own_rate(edf):
    path = edf(sfreq=[100, 100, 10])
    assert read(path).left_out == {"C3": "sampled at 10 Hz, not 100 Hz"}
    assert read(path, channels="C3").n_samples == 100
    with pytest.raises(InputError, match="Fp1 at 100 Hz, C3 at 10 Hz"):
        read(path, channels=["Fp1", "C3"])


@pytest.mark.parametrize(
    ("times", "kind"), [([0, 1, 10], b"EDF+D"), ([0.25, 1.25, 10.25], b"EDF+D"), ([0, 1, 10], b"EDF+C")]
)
def test_records_keep_their_true_times(discontinuous, times, kind):
    path, samples = discontinuous(times, kind)
    recording = read(path)
    assert (recording.duration, recording.gaps, recording.seizures) == (11, [(2, 10)], [Seizure(10.5)])
    assert np.isnan(recording.get_data(2, 10)).all()
    np.testing.assert_allclose(np.c_[recording.get_data(0, 2), recording.get_data(10)], samples, atol=1e-15)


def test_no_window_spans_a_gap(discontinuous):
    recording = read(discontinuous([0, 1, 10])[0])
    result = interdep.compute(recording, ["correlation"], window=1, step=0.5, workers=1)
    assert result.time.values.tolist() == [0.5, 1, 1.5, 10.5]


def test_no_window_touches_a_span_marked_bad(edf):
    recording = read(edf(marks=[(3.5, 2, "BAD_movement")]))
    assert recording.bad_spans == [(3.5, 5.5)]
    result = interdep.compute(recording, ["correlation"], window=2, workers=1)
    assert result.dropna("time", how="all").time.values.tolist() == [1, 7, 9]


def test_records_that_overlap_are_refused(discontinuous):
    with pytest.raises(InputError, match=r"Record 3 .* starts at 1.5 s"):
        read(discontinuous([0, 1, 1.5])[0])


def test_a_continuous_file_whose_times_stand_still_is_read_with_a_warning(discontinuous):
    with pytest.warns(DataWarning, match="fall behind its samples from 1 s"):
        recording = read(discontinuous([0, 0, 0], b"EDF+C")[0])
    assert (recording.duration, recording.gaps) == (3, [])


def test_a_raw_of_a_discontinuous_file_is_warned_of(discontinuous):
    raw = mne.io.read_raw_edf(discontinuous([0, 1, 10])[0], verbose="error")
    with pytest.warns(DataWarning, match="may have gaps"):
        read(raw)


def test_annotations_may_be_padded_and_in_latin_1(edf):
    path = edf(marks=[(2, None, "  d_but crise  "), (5, None, "seizure off   ")])
    path.write_bytes(path.read_bytes().replace(b"d_but", b"d\xe9but"))
    recording = read(path)
    assert recording.seizures == [Seizure(2, 5)]
    assert '"début crise" at 2 s to "seizure off" at 5 s' in recording.notes[0]


def test_an_onset_may_have_a_decimal_comma(edf):
    path = edf(marks=[(2.5, None, "sz")])
    path.write_bytes(path.read_bytes().replace(b"+2.5", b"+2,5"))
    assert read(path).seizures == [Seizure(2.5)]


@pytest.mark.parametrize(
    ("field", "regular", "irregular"),
    [(104, b"-3.5    ", b"-3,5    "), (104, b"-3.5    ", b"-3.5\0\0\0\0"), (120, b"-32768  ", b"-32768.0")],
)
def test_an_irregular_number_in_a_range_still_calibrates(edf, field, regular, irregular):
    patch(path := edf(), 256 + 3 * field, regular)
    expected = by_edfio(path)
    patch(path, 256 + 3 * field, irregular)
    np.testing.assert_allclose(read(path).get_data(), expected, atol=1e-15)


def test_a_bdf_file_is_not_loaded_to_read_a_span(tmp_path, microvolts):
    edfio.Bdf([edfio.BdfSignal(microvolts[0], 1000, label="A1")]).write(path := tmp_path / "rec.bdf")
    read(path)  # imports are not counted
    patch(path, 236, b"20000   ")
    with path.open("r+b") as file:
        file.truncate(512 + 3000 * 20_000)
    tracemalloc.start()
    try:
        read(path).get_data(19_000, 19_004)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 10
    finally:
        tracemalloc.stop()


def test_the_annotations_of_another_edf_serve_as_events(edf, tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(2, 3, "seizure")]).write(tmp_path / "marks.edf")
    for events in (tmp_path / "marks.edf", edf("other.edf", marks=[(2, 3, "seizure")])):
        assert read(edf(), events=events).seizures == [Seizure(2, 5)]
    with pytest.raises(InputError, match="--events"):
        read(tmp_path / "marks.edf")


def test_a_truncated_file_says_how_much_was_read(edf):
    path = edf()
    whole = by_edfio(path)
    path.write_bytes(path.read_bytes()[:-1500])
    with pytest.warns(DataWarning, match="truncated: 7 s of the 10 s"):
        np.testing.assert_allclose(read(path).get_data(), whole[:, :700], atol=1e-15)


def test_an_unknown_number_of_records_follows_from_the_size(edf):
    patch(path := edf(), 236, b"-1      ")
    assert read(path).duration == 10


@pytest.mark.parametrize(
    ("position", "text", "cause"),
    [(0, b"PK", "not an EDF"), (184, b"512 ", "header size"), (244, b"0", "last 0 s"), (252, b"many", "not a number")],
)
def test_a_damaged_header_is_named(edf, position, text, cause):
    patch(path := edf(), position, text)
    with pytest.raises(InputError, match=cause):
        read(path)


@given(position=st.integers(0, 1279), text=st.binary(min_size=1, max_size=8) | st.sampled_from([b"-1", b"0 ", b"9e9"]))
def test_any_damage_to_a_header_gives_a_result_or_an_input_error(edf, said, position, text):
    patch(path := edf(marks=[(1, 1, "sz")], seconds=3), position, text)
    recording, words = said(path)
    assert recording is not None or words.endswith(".")


def test_a_file_that_shrinks_after_opening_is_refused(edf):
    recording = read(path := edf())
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(InputError, match="has changed"):
        recording.get_data()


def test_the_patient_and_the_date_reach_no_output(edf, said, write):
    patient = edfio.Patient(code="MRN4711", name="Family_Given", birthdate=datetime.date(1961, 3, 2))
    path = edf(patient=patient, recording=edfio.Recording(startdate=datetime.date(2019, 8, 7)))
    recording, words = said(path)
    result = interdep.compute(recording, ["correlation"], workers=1)
    words += str(result.attrs) + str(result["correlation"].attrs) + pickle.dumps(recording).decode("latin-1")
    for suffix in [".eeg", ".vhdr", ".set", ".fif", ".lay", ".mat", ".npy", ".npz", ".csv", ".cnt", ".gdf", ".dat"]:
        words += said(wrong := write(f"wrong{suffix}", path.read_bytes()))[1]
        wrong.unlink()
    words += said(path, events=write("header.txt", path.read_bytes()[:256]))[1]
    assert not [secret for secret in ("MRN4711", "Family_Given", "MAR-1961", "AUG-2019", "07.08.19") if secret in words]


def test_1024_channels_are_read(edf):
    recording = read(edf(labels=[f"G{i}" for i in range(1024)], seconds=2))
    assert interdep.compute(recording, ["correlation"], window=2)["correlation"].shape == (1, 1024, 1024)


def test_a_long_file_is_not_loaded_to_read_a_span_or_its_fingerprint(edf):
    path = edf(seconds=1)
    patch(path, 236, b"100000  ")
    with path.open("r+b") as file:
        file.truncate(1024 + 600 * 100_000)
    tracemalloc.start()
    try:
        recording = read(path)
        recording.get_data(99_000, 99_004)
        signal_of(recording).fingerprint()
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 3
    finally:
        tracemalloc.stop()


def test_a_new_annotation_is_no_change_of_the_samples(edf):
    recording = read(edf())
    before = recording.get_data()
    marked = read(edf(marks=[(2, 3, "seizure")], data_record_duration=2))
    assert signal_of(marked).fingerprint() == signal_of(recording).fingerprint()
    np.testing.assert_array_equal(recording.get_data(), before)


def test_a_long_file_that_changes_before_it_is_hashed_is_refused(edf, monkeypatch):
    monkeypatch.setattr("interdep.framework.readers.file_backed._HASHED_AT_ONCE", 0)
    unhashed = read(path := edf())
    signal_of(hashed := read(path)).fingerprint()
    edf(marks=[(2, 3, "seizure")])
    assert hashed.get_data().shape == (3, 1000)
    with pytest.raises(InputError, match="has changed"):
        unhashed.get_data()


@pytest.mark.parametrize("day", [datetime.date(2019, 8, 8), None])
def test_marks_count_from_the_start_of_their_own_file(edf, tmp_path, day):
    path = edf(recording=edfio.Recording(startdate=datetime.date(2019, 8, 7)), starttime=datetime.time(23, 59, 58))
    own = {"recording": edfio.Recording(startdate=day), "starttime": datetime.time(0, 0, 3)}
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, 2, "seizure")], **own).write(tmp_path / "marks.edf")
    assert read(path, events=tmp_path / "marks.edf").seizures == [Seizure(6, 8)]
    assert recordings_in(tmp_path) == [path]


def test_a_new_biosemi_epoch_is_a_splice(tmp_path, microvolts):
    status = np.full(1000, 2.0**20)
    status[:50] = status[400:520] = 2**20 + 2**16
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    signals = [edfio.BdfSignal(microvolts[0], 100, label="A1"), edfio.BdfSignal(status, 100, label="Status", **limits)]
    edfio.Bdf(signals).write(tmp_path / "rec.bdf")
    assert read(tmp_path / "rec.bdf").bad_spans == [(4, 4)]


@pytest.mark.parametrize("unit", ["uV", "µV".encode(), b"\xb5V", b"\xe6V", "microV", "uVolt", "UV", "[uV]", "mcV"])
def test_every_spelling_of_a_unit_gives_volts(edf, unit):
    expected = by_edfio(path := edf())
    patch(path, 256 + 3 * 96, (unit if isinstance(unit, bytes) else unit.encode()).ljust(8))
    np.testing.assert_allclose(read(path).get_data(), expected, atol=1e-15)


def test_a_signal_of_unknown_unit_is_not_mixed_in(edf):
    patch(path := edf(), 256 + 3 * 96, b"        ")
    for source in (path, mne.io.read_raw_edf(path, verbose="error")):
        with pytest.warns(DataWarning, match="Left out.*Fp1"):
            assert read(source, channels="*").channels == ["Fp2", "C3"]
    with pytest.warns(DataWarning, match="unit of Fp1 differs"):
        assert read(path, channels="Fp1,Fp2,C3").left_out == {}


def test_other_threads_keep_their_warnings_while_one_reads(edf):
    path = edf()
    path.write_bytes(path.read_bytes()[:-1500])
    with pytest.warns(UserWarning, match="from another"), collecting() as caught, ThreadPoolExecutor(1) as pool:
        pool.submit(warnings.warn, "from another thread").result()
    assert not caught
    with pytest.warns(DataWarning, match="truncated"):
        read(path)
