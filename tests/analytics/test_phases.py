import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep
from interdep import DataWarning, InputError
from interdep.analytics.tensors import Tensor


def recording(seizures, seconds=1000):
    return interdep.Recording(np.zeros((1, seconds)), 1, seizures=seizures)


def test_one_seizure_gives_all_four_phases():
    assert interdep.phases(recording([(400, 450)]), 100, 200) == {
        "interictal": [(0, 300), (650, 1000)],
        "preictal": [(300, 400)],
        "ictal": [(400, 450)],
        "postictal": [(450, 650)],
    }


def test_between_close_seizures_postictal_comes_before_preictal():
    found = interdep.phases(recording([(100, 110), (150, 160), (300, 310)]), 100, 100)
    assert found["postictal"] == [(110, 150), (160, 260), (310, 410)]
    assert found["preictal"] == [(0, 100), (260, 300)]


def test_overlapping_seizures_are_one_span_within_the_recording():
    assert interdep.phases(recording([(900, 960), (950, 2000)]))["ictal"] == [(900, 1000)]


def test_without_a_seizure_all_is_interictal():
    assert interdep.phases(recording([])) == {"interictal": [(0, 1000)], "preictal": [], "ictal": [], "postictal": []}


def test_the_time_after_an_unmarked_end_is_in_no_phase():
    with pytest.warns(DataWarning, match="No end is marked for the seizure at 400 s"):
        found = interdep.phases(recording([400]), 100, 200)
    assert (found["ictal"], found["postictal"]) == ([(400, 460)], [])
    assert found["interictal"] == [(0, 300), (660, 1000)]


def test_an_unmarked_seizure_near_the_end_runs_to_it():
    assert interdep.phases(recording([980]))["ictal"] == [(980, 1000)]


def test_a_result_has_the_phases_of_its_recording(seizure):
    simulated, result = seizure
    assert interdep.phases(result, 60, 60) == simulated.phases


@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(1, 200)), max_size=6), st.integers(0, 300), st.integers(0, 300)
)
def test_each_second_is_in_the_one_phase_that_the_rule_gives(seizures, before, after):
    seizures = [(onset, onset + length) for onset, length in seizures]
    found = interdep.phases(recording(seizures), before, after)
    for t in np.arange(0.5, 1000, 7):
        rules = {
            "ictal": any(a < t < b for a, b in seizures),
            "postictal": any(b < t < b + after for _, b in seizures),
            "preictal": any(a - before < t < a for a, _ in seizures),
            "interictal": True,
        }
        holding = [name for name, spans in found.items() for a, b in spans if a < t < b]
        assert holding == list(itertools.compress(rules, rules.values()))[:1]


@pytest.mark.parametrize("arguments", [{"preictal": -1}, {"postictal": float("nan")}, {"unmarked": 0}])
def test_impossible_lengths_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        interdep.phases(recording([]), **arguments)


def test_a_window_that_straddles_two_phases_belongs_to_neither(tensor):
    windows = Tensor(tensor(np.zeros((10, 2, 2)), window=2, step=1))
    assert windows.rows((0, 5)).tolist() == [0, 1, 2, 3]
    assert windows.rows((5, 11)).tolist() == [5, 6, 7, 8, 9]
    assert windows.rows([(0, 5), (5, 11)]).tolist() == list(range(10))


def test_a_missing_window_ends_a_run_but_regular_thinning_does_not(tensor):
    full = tensor(np.zeros((10, 2, 2)))
    assert [run.tolist() for run in Tensor(full.drop_isel(time=4)).runs()] == [[0, 1, 2, 3], [4, 5, 6, 7, 8]]
    assert len(Tensor(full[::3]).runs()) == 1


def test_a_step_of_no_whole_number_of_samples_makes_one_run(noise):
    result = interdep.compute(interdep.Recording(noise(2, 2500), 250), "correlation", window=1, step=0.25)
    windows = Tensor(result["correlation"])
    assert (len(windows.runs()), windows.overlap) == (1, 4)
