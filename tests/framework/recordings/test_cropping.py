import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep


@pytest.fixture(scope="module")
def whole(noise):
    return interdep.Recording(noise(3, 256 * 60), 256, seizures=[(30, 40)], bad_spans=[(21, 22)])


@given(st.integers(0, 50), st.integers(1, 10))
def test_a_part_has_the_samples_of_the_whole_whenever_it_is_filtered(whole, start, length):
    expected = whole.preprocess(band=(1, 40)).get_data(start, start + length)
    assert np.allclose(whole.crop(start, start + length).preprocess(band=(1, 40)).get_data(), expected)
    assert np.allclose(whole.preprocess(band=(1, 40)).crop(start, start + length).get_data(), expected)


@pytest.mark.filterwarnings("ignore::interdep.DataWarning")
def test_a_part_keeps_its_times_its_marks_and_its_preprocessing(whole):
    filtered = whole.preprocess(notch=50)
    part = filtered.crop(16, 44)
    assert (part.span, part.duration, part.preprocessing) == ((16, 44), 28, filtered.preprocessing)
    ours, theirs = (interdep.compute(each, "correlation")["correlation"] for each in (part, filtered))
    assert list(ours["time"]) == [18, 26, 30, 34, 38, 42]  # without the window of the bad span
    assert np.allclose(ours, theirs.sel(time=ours["time"]), equal_nan=True)
    assert list(interdep.phases(part).values()) == [[], [(16, 30)], [(30, 40)], [(40, 44)]]


def test_a_part_just_before_a_seizure_is_preictal(whole):
    phases = interdep.phases(interdep.compute(whole.crop(stop=20), "correlation"))
    assert phases == {"interictal": [], "preictal": [(0, 20)], "ictal": [], "postictal": []}


@pytest.mark.parametrize(("start", "stop"), [(70, None), (20, 10), (-5, 10)])
def test_a_part_without_samples_is_refused(whole, start, stop):
    with pytest.raises(interdep.InputError, match="from 0 to 60 s"):
        whole.crop(start, stop)
