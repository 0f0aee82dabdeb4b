import numpy as np
import pandas as pd
import pytest

from interdep import InputError, Recording, Seizure


def test_a_recording_describes_its_array():
    recording = Recording(np.arange(20, dtype=np.int16).reshape(2, 10), 5, seizures=[(1.5, 1.8), 0.2])
    assert (recording.channels, recording.duration) == (["ch1", "ch2"], 2)
    assert recording.seizures == [Seizure(0.2), Seizure(1.5, 1.8)]
    assert recording.get_data(0.4, 0.8).tolist() == [[2.0, 3.0], [12.0, 13.0]]
    assert recording.get_data().dtype == np.float64


def test_changing_what_was_read_leaves_the_recording_alone():
    recording = Recording(np.ones((2, 10)), 5)
    recording.get_data()[:] = 0
    assert recording.get_data().all()


def test_masked_samples_are_missing():
    data = np.ma.masked_equal([[1, 2, 3]], 2)
    np.testing.assert_array_equal(Recording(data, 1).get_data(), [[1, np.nan, 3]])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"data": np.ones((2, 3, 4))}, r"\(channels, samples\)"),
        ({"data": np.ones((2, 0))}, r"\(channels, samples\)"),
        ({"data": [[1, 2], [3]]}, "different lengths"),
        ({"data": np.ones((2, 9), complex)}, "real numbers"),
        ({"data": "patient.edf"}, "interdep.read"),
        ({"data": pd.DataFrame(np.ones((9, 2)))}, "interdep.read"),
        ({"data": np.ones((5000, 2))}, "limit of 2,048.*transpose"),
        ({"sfreq": 0}, "above zero"),
        ({"sfreq": float("nan")}, "finite"),
        ({"channels": list("abcdefghi")}, "transpose"),
        ({"channels": ["a", "a"]}, "repeat: a"),
        ({"seizures": [(5, 2)]}, "not the duration"),
        ({"seizures": [100]}, "runs from 0 to 9 s"),
        ({"seizures": (1, 5)}, "ambiguous"),
        ({"seizures": 3}, "must be a list"),
        ({"bad_spans": [(3, 1)]}, "start first"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Recording(**{"data": np.ones((2, 9)), "sfreq": 1} | arguments)


def test_an_empty_span_is_refused():
    with pytest.raises(InputError, match="select nothing"):
        Recording(np.ones((2, 9)), 1).get_data(20)


def test_a_seizure_days_into_a_recording_is_written_to_the_millisecond():
    assert str(Seizure(345_600.125, 345_660)) == "345600.125 s to 345660 s"
