"""One known signal, saved in every format."""

import gzip
import pickle
import struct
from concurrent.futures import ThreadPoolExecutor

import eeglabio.raw
import hdf5storage
import mne
import numpy as np
import pybv
import pytest
import scipy.io

from interdep import DataWarning, InputError, Seizure, read
from interdep.framework.readers import recordings_in
from interdep.framework.recordings.recording import signal_of

NAMES = ["FP1", "CZ", "C3", "ECG"]
SAMPLES = 30_000
#: A step of Nihon Kohden's converter, in volts. The signal is a whole number of them.
STEP = 6399.902e-6 / 65535
STORED = np.random.default_rng(0).integers(-2000, 2000, (4, SAMPLES)).astype("<i2")
VOLTS = STEP * STORED


def as_raw():
    raw = mne.io.RawArray(VOLTS, mne.create_info(NAMES, 200, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([2, 5], 0, ["sz onset", "sz offset"]))


def fif(folder):
    as_raw().save(folder / "rec_raw.fif", verbose="error")
    return (folder / "rec_raw.fif").rename(folder / "rec.fif")


def fif_gz(folder):
    (folder / "rec.fif.gz").write_bytes(gzip.compress(fif(folder).read_bytes(), 1))
    (folder / "rec.fif").unlink()
    return folder / "rec.fif.gz"


def brainvision(folder):
    events = [
        {"onset": 400, "description": "sz onset", "type": "Comment"},
        {"onset": 1000, "description": "sz offset", "type": "Comment"},
    ]
    pybv.write_brainvision(data=VOLTS, sfreq=200, ch_names=NAMES, fname_base="rec", folder_out=folder, events=events)
    return folder / "rec.vhdr"


def eeglab(folder):
    marks = [["sz onset", "sz offset"], np.array([2.0, 5.0]), np.zeros(2)]
    eeglabio.raw.export_set(str(folder / "rec.set"), VOLTS, 200, NAMES, annotations=marks)
    return folder / "rec.set"


def eeglab_fdt(folder):
    fields = {key: value for key, value in scipy.io.loadmat(eeglab(folder)).items() if not key.startswith("__")}
    fields["data"].astype("<f4").T.tofile(folder / "rec.fdt")
    scipy.io.savemat(folder / "rec.set", fields | {"data": "rec.fdt"}, appendmat=False)
    return folder / "rec.set"


def persyst(folder):
    STORED.T.tofile(folder / "rec.dat")
    (folder / "rec.lay").write_text(
        f"[FileInfo]\nFile=rec.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\n"
        f"Calibration={STEP * 1e6}\nWaveformCount=4\nDataType=0\n[ChannelMap]\nFP1=1\nCZ=2\nC3=3\nECG=4\n"
        "[Patient]\nFirst=Given\nLast=Family\nSex=f\nHand=r\nBirthDate=03/02/61\nTestDate=08/07/2019\nTestTime=10:00:00\n"
        "[Comments]\n2.0,0.0,0,0,sz onset\n5.0,0.0,0,0,sz offset\n"
    )
    return folder / "rec.lay"


def nicolet(folder):
    STORED.T.tofile(folder / "rec.data")
    (folder / "rec.head").write_text(
        f"start_ts=2019-08-07 10:00:00.000\nnum_samples={SAMPLES}\nsample_freq=200\nconversion_factor={STEP * 1e6}\n"
        "num_channels=4\nelec_names=[FP1,CZ,C3,ECG]\npat_id=4711\nadm_id=1\nrec_id=1\n"
    )
    return folder / "rec.data"


def nihon_kohden(folder, blocks=1):
    version = b"EEG-1100A V01.00"
    head = bytearray(0x17FE)
    head[:16] = head[0x81:0x91] = version
    head[0x91:0x96] = struct.pack("<BI", 1, 0x400)
    head[0x411] = blocks
    for number, part in enumerate(np.split(STORED, blocks, axis=1)):
        struct.pack_into("<I", head, 0x412 + 20 * number, len(head))
        block = bytearray(0x27 + 40)
        block[0], block[0x26], block[0x27::10] = 1, 4, [0, 17, 4, 26]
        struct.pack_into("<HI", block, 0x1A, 200, part.shape[1] // 20)
        head += block + (np.vstack([part, 0 * part[:1]]).astype(int) + 0x8000).astype("<u2").T.tobytes()
    (folder / "rec.EEG").write_bytes(head)
    (folder / "rec.21E").write_text("[ELECTRODE]\n0026=ECG\n")
    log = bytearray(0x414)
    log[:16] = log[0x401:0x411] = version
    log[0x91:0x96], log[0x412] = struct.pack("<BI", 1, 0x400), 2
    for text, time in ((b"sz onset", b"000002"), (b"sz offset", b"000005")):
        log += (text.ljust(20, b"\0") + time).ljust(45, b"\0")
    (folder / "rec.LOG").write_bytes(log)
    return folder / "rec.EEG"


def npz(folder):
    np.savez(folder / "rec.npz", data=VOLTS, sfreq=200, channels=NAMES)
    return folder / "rec.npz"


def mat(folder):
    scipy.io.savemat(folder / "rec.mat", {"eeg": VOLTS.T, "Fs": 200, "labels": np.array(NAMES, dtype=object)})
    return folder / "rec.mat"


def mat_73(folder):
    variables = {"eeg": VOLTS, "Fs": 200.0, "labels": np.array(NAMES, dtype=object)}
    hdf5storage.savemat(str(folder / "rec.mat"), variables, store_python_metadata=False)
    return folder / "rec.mat"


def csv(folder):
    np.savetxt(folder / "rec.csv", VOLTS.T, "%.7g", ",", header="# fs = 200\n" + ",".join(NAMES), comments="")
    return folder / "rec.csv"


MARKED = [fif, fif_gz, brainvision, eeglab, eeglab_fdt, persyst, nihon_kohden]
ALL = [*MARKED, nicolet, npz, mat, mat_73, csv]


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize("save", ALL)
def test_each_format_gives_the_signal_in_any_letter_case(tmp_path, save, case):
    def respelled(file):
        return file.with_name("rec" + case(file.name[3:]))

    path = respelled(save(tmp_path))
    for file in list(tmp_path.iterdir()):
        file.rename(respelled(file))
    recording = read(path)
    assert (recording.channels, recording.left_out, recording.sfreq) == (NAMES[:3], {"ECG": "ECG"}, 200)
    assert recording.seizures == ([Seizure(2, 5)] if save in MARKED else [])
    np.testing.assert_allclose(recording.get_data(), VOLTS[:3], rtol=0, atol=STEP / 100)


@pytest.mark.parametrize("save", ALL)
def test_each_format_pickles_small_and_reads_the_same_from_threads(tmp_path, save):
    recording = read(save(tmp_path))
    whole, pickled = recording.get_data(), pickle.dumps(recording)
    assert len(pickled) < 20_000
    copy = pickle.loads(pickled)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda start: copy.get_data(start, start + 5), range(0, 150, 5)))
    np.testing.assert_array_equal(np.hstack(parts), whole)
    assert signal_of(copy).fingerprint() == signal_of(recording).fingerprint()
    assert (
        signal_of(read(next(tmp_path.glob(recording.name)), exclude="CZ")).fingerprint()
        != signal_of(copy).fingerprint()
    )


@pytest.mark.parametrize("share", [0, 0.0005, 0.613])
@pytest.mark.parametrize("save", ALL)
def test_a_cut_file_is_refused_or_says_how_much_was_read(tmp_path, said, save, share):
    path = save(tmp_path)
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(share * largest.stat().st_size) | (share > 0)])
    recording, words = said(path)
    assert "rec." in words
    assert str(tmp_path) not in words
    if recording is not None:
        assert "truncated" in words
        np.testing.assert_allclose(recording.get_data(), VOLTS[:3, : recording.n_samples], rtol=0, atol=STEP / 100)


@pytest.mark.parametrize("save", [brainvision, eeglab_fdt, persyst, nicolet])
def test_the_data_file_leads_to_its_header_and_is_missed_by_it(tmp_path, save):
    save(tmp_path)
    data = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    assert read(data).channels == NAMES[:3]
    data.unlink()
    with pytest.raises(InputError, match=r"is missing|needs both"):
        read(next(file for file in tmp_path.iterdir() if file.suffix != ".vmrk"))


def test_persyst_equals_what_mne_reads_and_tells_nothing_of_the_patient(tmp_path, said):
    recording, words = said(path := persyst(tmp_path))
    np.testing.assert_allclose(
        recording.get_data(), mne.io.read_raw_persyst(path, verbose="error").get_data()[:3], 1e-6
    )
    assert "Family" not in words
    assert "2019" not in words


def test_a_jump_in_persyst_times_is_a_gap_or_if_backwards_a_splice(tmp_path):
    path = persyst(tmp_path)
    path.write_text(path.read_text() + "25,5,0,0,seizure\n[SampleTimes]\n0=86395\n2000=5\n4000=615\n8000=600\n")
    recording = read(path)
    assert (recording.gaps, recording.bad_spans) == ([(20, 620)], [(640, 640)])
    assert recording.seizures == [Seizure(2, 5), Seizure(625, 630)]
    np.testing.assert_allclose(recording.get_data(620), VOLTS[:3, 4000:], rtol=0, atol=STEP / 100)


def test_nihon_kohden_blocks_are_spliced_in_order(tmp_path):
    recording = read(nihon_kohden(tmp_path, blocks=3))
    np.testing.assert_allclose(recording.get_data(40, 120), VOLTS[:3, 8000:24_000], rtol=0, atol=STEP / 100)
    np.testing.assert_allclose(recording.bad_spans, [(50, 50), (100, 100)], atol=0.005)


def test_renamed_brainvision_files_are_found_in_a_folder_with_odd_signs(tmp_path):
    (folder := tmp_path / "100% é; #1").mkdir()
    brainvision(tmp_path)
    for file in tmp_path.glob("rec.*"):
        file.rename(folder / f"new{file.suffix}")
    recording = read(folder / "new.vhdr")
    assert (recording.n_samples, recording.seizures) == (SAMPLES, [Seizure(2, 5)])


def test_an_empty_brainvision_marker_file_is_warned_of(tmp_path):
    brainvision(tmp_path)
    (tmp_path / "rec.vmrk").write_text("")
    with pytest.warns(DataWarning, match="rec.vmrk is empty"):
        read(tmp_path / "rec.vhdr")


def test_another_format_is_left_to_mne_and_its_truncation_is_told(write):
    content = np.tile(STORED[0, :500], (64, 1)).T.tobytes()
    theirs = mne.io.read_raw_eximia(write("a.nxe", content), verbose="error").get_data("eeg")
    np.testing.assert_array_equal(read(write("b.NXE", content)).get_data(), theirs)
    with pytest.warns(DataWarning, match="truncated"):
        read(write("c.nxe", content[:-9]))


def test_a_cropped_raw_keeps_its_marks_in_place_and_its_bad_channels_out():
    raw = as_raw().crop(1)
    raw.info["bads"] = ["CZ"]
    recording = read(raw)
    assert (recording.seizures, recording.left_out["CZ"]) == ([Seizure(1, 4)], "marked bad")
    np.testing.assert_array_equal(recording.get_data(), VOLTS[[0, 2], 200:])


def test_a_worker_refuses_a_file_that_has_changed(tmp_path):
    pickled = pickle.dumps(read(npz(tmp_path)))
    np.savez(tmp_path / "rec.npz", data=-VOLTS, sfreq=200, channels=NAMES)
    with pytest.raises(InputError, match="has changed"):
        pickle.loads(pickled).get_data()


def test_a_seizure_beyond_a_truncated_file_is_warned_of(tmp_path):
    path = persyst(tmp_path)
    STORED[:, :300].T.tofile(tmp_path / "rec.dat")
    with pytest.warns(DataWarning, match="outside the recording's 1.5 s"):
        assert read(path).seizures == []


@pytest.mark.parametrize(
    "suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".eeg", ".lay", ".data", ".npy", ".npz", ".mat", ".csv", ".gdf"]
)
@pytest.mark.parametrize(
    "content", [b"", b"<html>Not found</html>\n", bytes(range(256)) * 40], ids=["empty", "page", "bytes"]
)
def test_a_wrong_file_is_refused_by_name(write, suffix, content):
    with pytest.raises(InputError, match=f"^wrong{suffix} "):
        read(write(f"wrong{suffix}", content))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xlsx", b"PK", "spreadsheet"),
        ("a.zip", b"PK", "unpacked"),
        ("a.xyz", b"1", "no reader knows"),
        ("a.eeg", b"1234", "vhdr"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_a_file_that_is_no_recording_says_what_it_is(write, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(write(name, content))


def test_a_path_that_leads_nowhere_is_explained(edf, tmp_path):
    edf("patient.edf")
    (tmp_path / "link.edf").symlink_to(tmp_path / "gone")
    for name, cause in [("patent.edf", "Did you mean 'patient.edf'"), ("link.edf", "is a link"), (".", "is a folder")]:
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sfreq": 256}, "sampled at 100 Hz, not 256"),
        ({"channels_in": "rows"}, "arrays and tables"),
        ({"variable": "x"}, ".mat and .npz"),
        ({"events": [(1, 2)]}, "seizures="),
    ],
)
def test_an_option_that_contradicts_the_file_is_refused(edf, options, cause):
    with pytest.raises(InputError, match=cause):
        read(edf(), **options)


def test_a_pause_between_dated_nihon_kohden_blocks_is_a_gap(tmp_path):
    content = bytearray((path := nihon_kohden(tmp_path, blocks=3)).read_bytes())
    for number, time in enumerate(["100000", "100050", "100240"]):
        (block,) = struct.unpack_from("<I", content, 0x412 + 20 * number)
        content[block + 0x14 : block + 0x1A] = bytes.fromhex(f"190807{time}")
    path.write_bytes(content)
    recording = read(path)
    assert (recording.gaps, len(recording.bad_spans)) == ([(100, 160)], 1)
    np.testing.assert_allclose(recording.get_data(160), VOLTS[:3, 20_000:], rtol=0, atol=STEP / 100)


def test_extended_nihon_kohden_blocks_are_refused_by_name(tmp_path):
    content = bytearray((path := nihon_kohden(tmp_path)).read_bytes().replace(b"EEG-1100A", b"EEG-1200A"))
    struct.pack_into("<I", content, 0x3EE, len(content))
    path.write_bytes(content + bytes(10**6))
    with pytest.raises(InputError, match=r"EEG-1200A.*EDF"):
        read(path)


@pytest.mark.parametrize("save", ALL)
def test_each_format_is_listed_once_in_its_folder(tmp_path, write, save):
    path = save(tmp_path)
    for name in ("README.txt", "participants.tsv", "seizures.csv", "notes.txt", "._rec.edf", "a.json"):
        write(name, "onset\tend\n1\t2\n")
    assert recordings_in(tmp_path) == [path]


def test_later_parts_of_a_fif_file_are_not_listed(tmp_path, write):
    names = ["a.fif", "a-1.fif", "b-1.fif", "c_split-01_eeg.fif", "c_split-02_eeg.fif"]
    paths = [write(name, b"\0") for name in names]
    assert recordings_in(tmp_path) == [paths[0], paths[2], paths[3]]


@pytest.mark.parametrize("save", [brainvision, eeglab_fdt, persyst, nicolet, fif])
def test_a_sample_that_changes_in_the_file_stops_the_next_read(tmp_path, save):
    recording = read(save(tmp_path))
    data = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    content, first = data.read_bytes(), recording.get_data(0, 1)
    data.write_bytes(content)
    np.testing.assert_array_equal(recording.get_data(0, 1), first)
    data.write_bytes(content[:-2000] + bytes(32) + content[-1968:])
    with pytest.raises(InputError, match="has changed"):
        recording.get_data(0, 1)


@pytest.mark.parametrize("suffix", [".set", ".mat"])
def test_an_eeglab_boundary_is_a_gap_if_it_says_how_much_was_cut_out(tmp_path, suffix):
    marks = [["boundary", "boundary", "seizure"], np.array([9.9975, 20, 30]), np.array([600.0, 0, 5])]
    eeglabio.raw.export_set(str(tmp_path / "rec.set"), VOLTS, 200, NAMES, annotations=marks)
    recording = read((tmp_path / "rec.set").rename(tmp_path / f"rec{suffix}"))
    assert (recording.gaps, recording.bad_spans, recording.seizures) == ([(10, 610)], [(620, 620)], [Seizure(630, 635)])
