import numpy as np
import pandas as pd
import pytest

from interdep import DataWarning, InputError, read


@pytest.fixture
def table(write, microvolts):
    def with_head(head, delimiter=","):
        rows = "\n".join(delimiter.join(map(str, row)) for row in microvolts.T)
        return read(write("a.txt", (head if isinstance(head, bytes) else head.encode()) + rows.encode()), sfreq=250)

    return with_head


@pytest.mark.parametrize(
    "title", ["Resting EEG export", "Eyes closed baseline", "# Ward 7 monitoring", "EEG DATA 2021"]
)
def test_a_title_with_a_word_for_each_column_is_no_header(table, title):
    assert table(f"{title}\n", " ").channels == ["ch1", "ch2", "ch3"]


@pytest.mark.parametrize("header", ["left middle right", "Fz Cz Pz", "Left Middle Right", "raw1 raw2 raw3"])
def test_plain_words_still_name_columns(table, header):
    assert table(f"{header}\n", " ").channels == header.split()


@pytest.mark.parametrize("stray", [b"\x01", b"\0", bytes(40)])
def test_a_stray_byte_in_a_comment_blocks_and_garbles_nothing(table, stray):
    assert table(b"# a" + stray + "b\nFé1,Fé2,Fé3\n".encode()).channels == ["Fé1", "Fé2", "Fé3"]


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_mix_of_encodings_is_noted_and_changes_no_number(table, microvolts, mark):
    recording = table(mark + b"# caf\xe9\n" + "Fé1,F2,F3\n".encode())
    assert "encoding_assumed" in [note.code for note in recording.notes]
    assert recording.channels == ["FÃ©1", "F2", "F3"]
    np.testing.assert_array_equal(recording.get_data(), microvolts)


def test_a_stray_byte_in_a_number_is_refused(table):
    with pytest.raises(InputError, match="Line 3"):
        table("A1,A2,A3\n1,2,3\n1\x012,2,3\n")


@pytest.mark.parametrize("head", ["A1 (uV),A2 (mV),A3 (µV)\n", "A1,A2,A3\nuV,millivolts,µV\n"])
def test_columns_in_different_units_are_brought_to_one(table, microvolts, head):
    np.testing.assert_allclose(table(head).get_data(), microvolts * [[1], [1000], [1]])


def test_a_column_without_a_unit_among_voltages_is_left_out(table):
    with pytest.warns(DataWarning, match="unit"):
        assert list(table("A1 [uV],A2 [uV],X\n").left_out) == ["X"]


@pytest.mark.parametrize(("packet", "samples"), [(1, 1), (12, 2), (12, 6), (32, 4)])
@pytest.mark.parametrize("lost", [0, 768])
def test_times_that_jitter_backwards_give_the_rate_and_only_true_gaps(noise, packet, samples, lost):
    rows = np.arange(7680)
    late = np.random.default_rng(0).uniform(-samples, samples, len(rows) // packet).repeat(packet)
    frame = pd.DataFrame({"timestamps": 1.6e9 + (rows + late + lost * (rows >= 3840)) / 256, "A1": noise(1, 7680)[0]})
    recording = read(frame)
    assert recording.sfreq == 256
    np.testing.assert_allclose(recording.gaps, [(15, 18)] if lost else [], atol=0.01)


def test_a_row_of_units_with_an_unknown_one_is_no_header(table):
    recording = table("A1,A2,X\nuV,uV,%\n")
    assert (recording.channels, list(recording.left_out)) == (["A1", "A2"], ["X"])


def test_stamps_that_are_early_by_whole_samples_are_jitter(noise):
    rows = np.arange(2000)
    frame = pd.DataFrame({"time (s)": (rows - 3 * np.isin(rows, [500, 1500])) / 250, "A1": noise(1, 2000)[0]})
    assert (read(frame).sfreq, read(frame).gaps) == (250, [])
