"""The arguments of `rank_channels`. test_patient.py tests the ranking itself."""

import numpy as np
import pandas as pd
import pytest

import interdep
from interdep import DataWarning, InputError

RATE, NAMES = 64, [f"c{number}" for number in range(6)]


def computed(seizures, dead=(), bursts=((1, 40, 60), (4, 100, 120))):
    """Make the amplitude of c1 fivefold from 40 to 60 s, and that of c4 from 100 to 120 s."""
    data = np.random.default_rng(0).standard_normal((len(NAMES), 130 * RATE))
    for channel, start, stop in bursts:
        data[channel, start * RATE : stop * RATE] *= 5
    data[list(dead)] = np.nan
    recording = interdep.Recording(data, RATE, NAMES, seizures=seizures)
    return interdep.compute(recording, "correlation", window=2, chance=True, workers=1)


@pytest.fixture(scope="module")
def result():
    return computed([(40, 60), (100, 120)])


def test_the_channel_that_rises_comes_first_with_its_rise_in_decibels(result):
    ranking = interdep.rank_channels(result, 40)
    assert ranking.index[0] == "c1"
    assert ranking.at["c1", "evidence_power"] == pytest.approx(20 * np.log10(5), abs=0.5)
    assert ranking["score"].is_monotonic_decreasing
    assert ranking.attrs == {"onsets": [40], "verdicts": ["differs"]}


def test_the_marked_seizures_are_averaged_and_each_can_be_ranked_alone(result):
    first, second, both = (interdep.rank_channels(result, onset)["score"].sort_index() for onset in (40, 100, None))
    np.testing.assert_allclose(both, (first + second) / 2)


def test_a_given_onset_acts_as_a_mark_without_an_end():
    marked = computed([40])
    unmarked = marked.assign_attrs(seizures=[])
    pd.testing.assert_frame_equal(interdep.rank_channels(unmarked, 40), interdep.rank_channels(marked))


def test_chance_levels_are_subtracted_once(result):
    pd.testing.assert_frame_equal(interdep.rank_channels(result), interdep.rank_channels(interdep.excess(result)))


def test_a_given_baseline_replaces_the_default_one():
    result = computed([(100, 120)], bursts=((1, 0, 20), (1, 100, 120)))
    usual, given = (
        interdep.rank_channels(result, baseline=span).at["c1", "evidence_power"] for span in (None, (0, 20))
    )
    assert [usual, given] == pytest.approx([14, 0], abs=1)


def test_a_known_zone_scores_each_column(result):
    ranking = interdep.rank_channels(result, 40, onset_zone=["c2"])
    assert list(ranking.attrs["auc"]) == ["score", "evidence_power", "evidence_coupling", "variance_db"]
    for name, area in ranking.attrs["auc"].items():
        assert area == pytest.approx((ranking[name].rank()["c2"] - 1) / 5)


@pytest.mark.filterwarnings("ignore::interdep.DataWarning")
def test_a_bad_channel_comes_last_without_a_score():
    ranking = interdep.rank_channels(computed([(40, 60)], dead=[2]))
    assert ranking["score"].isna().tolist() == [False] * 5 + [True]
    assert ranking.index[-1] == "c2"


def test_a_list_of_results_averages_their_seizures_with_channels_matched_by_name(result):
    reordered = result.isel(dict.fromkeys(("source", "target", "channel"), slice(None, None, -1)))
    both = interdep.rank_channels([result, reordered], [40, [100]])
    pd.testing.assert_frame_equal(both, interdep.rank_channels(result))
    assert both.attrs["onsets"] == [40, 100]


def test_a_selection_of_channels_is_ranked(result):
    some = dict.fromkeys(("source", "target", "channel"), NAMES[:3])
    assert sorted(interdep.rank_channels(result.sel(some)).index) == NAMES[:3]


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        (lambda x: x.assign_attrs(seizures=[]), {}, "No seizure"),
        (lambda x: x, {"onset": 200}, "outside"),
        (lambda x: x, {"onset": "10"}, "finite number"),
        (lambda x: x, {"baseline": (8, 0)}, "start first"),
        (lambda x: x, {"baseline": [(0, 8), (10, 20)]}, "one span"),
        (lambda x: x, {"onset_zone": ["C1"]}, "Did you mean 'c1'"),
        (lambda x: x["correlation"], {}, "signal_variance"),
        (lambda x: x[["correlation"]], {}, "signal_variance"),
        (lambda x: x.sel(channel=NAMES[:3]), {}, "channel alike"),
        (lambda x: x.sel(source=NAMES[:3], target=NAMES[:3]), {}, "channel alike"),
        (lambda x: [x, x], {"onset": 40}, "one entry for each"),
        (lambda x: [x, x], {"onset": [40]}, "one entry for each"),
    ],
)
def test_bad_input_is_named(result, change, arguments, cause):
    with pytest.raises(InputError, match=cause):
        interdep.rank_channels(change(result), **arguments)


def test_a_result_without_a_window_at_any_onset_is_refused(result):
    with pytest.warns(DataWarning), pytest.raises(InputError):
        interdep.rank_channels(result.sel(time=slice(30)))
