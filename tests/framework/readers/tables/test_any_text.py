"""Whatever a text file holds, its reader gives a result or an InputError."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

WORDS = (
    "time|t|timestamp|time (ms)|index|Fp1|ECG|onset|end|duration|trial_type|label|sz|sz onset|offset|bad|seizure|file|"
    "subject|channel|fs|fs=100|uV|name|type|status|good|#|-|\"|'|n/a|nan|inf|-inf|1e308|1e-320|0|1|2|1,5|1.234|-0|"
    "00:00:01|2020-01-01 00:00:00|File Name: chb01_01.edf|Number of Seizures in File: 1|Seizure Start Time: 1|"
)
CELLS = st.sampled_from(WORDS.split("|")) | st.integers(-9, 99).map(str) | st.floats().map(str) | st.text(max_size=3)
FUZZ = settings(max_examples=int(os.environ.get("INTERDEP_FUZZ_EXAMPLES", 150)))


@st.composite
def tables(draw):
    """A regular table under a drawn header, with some cells and rows damaged."""
    width, length = draw(st.integers(1, 4)), draw(st.sampled_from([0, 1, 2, 3, 20]))
    step = draw(st.sampled_from([1, 0.01, 0, -1, 1e300, 1e-310]))
    rows = [[str(row * step), *(str(row * 7 % 5 + column) for column in range(1, width))] for row in range(length)]
    rows.insert(0, draw(st.lists(CELLS, min_size=width, max_size=width)))
    for row, column, cell in draw(
        st.lists(st.tuples(st.integers(0, length), st.integers(0, width - 1), CELLS), max_size=3)
    ):
        rows[row][column] = cell
    if draw(st.booleans()):
        rows = [list(column) for column in zip(*rows, strict=True)] if draw(st.booleans()) else rows[1:]
    for row, cells in draw(st.lists(st.tuples(st.integers(0, length), st.lists(CELLS, max_size=5)), max_size=2)):
        rows.insert(row, cells)
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(map(delimiter.join, rows)).encode(draw(st.sampled_from(["utf-8", "utf-16"])))


CONTENTS = st.one_of(tables(), tables(), tables(), st.binary(max_size=40))


def assert_understood(recording, words):
    """The catch-all for damaged files must not be what stands between a parser's own bug and the user."""
    assert "cannot be read as" not in words
    assert recording is None or (0 < recording.sfreq < np.inf and recording.n_samples > 0)


@FUZZ
@given(
    content=CONTENTS, sfreq=st.sampled_from([None, 100]), channels_in=st.sampled_from([None, None, "rows", "columns"])
)
def test_any_signal_table_is_read_or_refused(write, said, content, sfreq, channels_in):
    assert_understood(*said(write("t.csv", content), sfreq=sfreq, channels_in=channels_in))


@FUZZ
@given(
    content=CONTENTS, header=st.sampled_from([b"", b"onset,end\n", b"onset\tduration\ttrial_type\n", b"start;label\n"])
)
def test_any_events_table_is_read_or_refused(write, said, content, header):
    assert_understood(*said(np.zeros((2, 200)), sfreq=1, events=write("e.csv", header + content)))


@pytest.mark.parametrize(
    ("name", "sidecar", "header"),
    [
        ("s_eeg.npy", "s_channels.tsv", b"name\ttype\tstatus\n"),
        ("chb01_01.edf", "chb01-summary.txt", b"File Name: chb01_01.edf\n"),
    ],
    ids=["channels", "summary"],
)
def test_any_file_beside_a_recording_is_read_or_refused(tmp_path, edf, write, said, name, sidecar, header):
    np.save(tmp_path / "s_eeg.npy", np.zeros((2, 200)))
    edf("chb01_01.edf")

    @FUZZ
    @given(CONTENTS)
    def check(content):
        write(sidecar, header + content)
        assert_understood(*said(tmp_path / name, sfreq=100))

    check()
