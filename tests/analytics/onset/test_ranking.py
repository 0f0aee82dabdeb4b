import numpy as np
import pytest
import scipy.stats
import xarray as xr

import interdep
from interdep import InputError

DEFAULTS = ["s", "h", "n", "ctir", "mcir", "som_si", "eipr", "pdc"]


@pytest.fixture
def result(tensor):
    rng = np.random.default_rng(0)
    symmetric = interdep.symmetrize(rng.random((20, 6, 6)))
    return xr.Dataset({"a": tensor(rng.random((20, 6, 6))), "b": tensor(symmetric, directed=False)})


def test_the_score_follows_the_documented_rule(result):
    def above(x):
        return np.maximum(scipy.stats.zscore(x), 0)

    a, b = (result[name].values[10:14].mean(axis=0) * (1 - np.eye(6)) for name in "ab")
    share_a = (above(np.maximum(a, a.T).max(axis=1)) + above(np.abs((a - a.T).sum(axis=1)))) / 4
    share_b = above(b.max(axis=1)) / 2
    ranking = interdep.rank_channels(result, onset=10.0)
    assert ranking["score"].is_monotonic_decreasing
    np.testing.assert_allclose(ranking.sort_index(), np.column_stack([share_a + share_b, share_a, share_b]))


def test_the_focus_is_in_the_top_three_in_18_of_20_new_seizures():
    kinds, hits = [{}, {"onset": "fast"}, {"focus_size": 3}, {"common": 1.0}], 0
    for seed in range(20):
        simulated = interdep.simulate.seizure(phase_length=6, seed=500 + seed, **kinds[seed % 4])
        around_onset = interdep.Recording(simulated.recording.get_data(8, 16), 256, simulated.recording.channels)
        ranking = interdep.rank_channels(interdep.compute(around_onset, DEFAULTS), onset=4)
        hits += ranking.index[:3].isin(simulated.focus).any()
    assert hits >= 18


def test_a_baseline_removes_what_stood_out_before(result):
    result["a"][:, 0, 1] += 5
    result["a"][10:, 2, 3] += 2
    assert set(interdep.rank_channels(result["a"], 10).index[:2]) == {"c0", "c1"}
    assert set(interdep.rank_channels(result["a"], 10, baseline=(0, 10)).index[:2]) == {"c2", "c3"}


def test_several_seizures_are_averaged(result):
    first, second, both = (interdep.rank_channels(result, onset).sort_index() for onset in (2, 12, [2, 12]))
    np.testing.assert_allclose(both, (first + second) / 2)


def test_a_known_zone_is_scored_beside_plain_variance(seizure):
    simulated, result = seizure
    ranking = interdep.rank_channels(result, onset_zone=simulated.focus)
    variance = simulated.recording.get_data(120, 124).var(axis=1)
    focus = variance[simulated.recording.channels.index(simulated.focus[0])]
    assert ranking.attrs["onsets"] == [120]
    assert list(ranking.attrs["auc"]) == ["score", "s", "eipr", "correlation", "signal_variance"]
    assert ranking.attrs["auc"]["score"] == pytest.approx(1 - ranking.index.get_loc(simulated.focus[0]) / 23)
    assert ranking.attrs["auc"]["signal_variance"] == pytest.approx((variance < focus).sum() / 23)


def test_a_bad_channel_comes_last_without_a_score(result):
    ranking = interdep.rank_channels(result.where((result["source"] != "c2") & (result["target"] != "c2")), 10)
    assert ranking["score"].isna().tolist() == [False] * 5 + [True]
    assert ranking.index[-1] == "c2"


def test_rounding_makes_no_channel_stand_out(tensor):
    values = 1 + 1e-15 * np.random.default_rng(0).standard_normal((5, 6, 6))
    assert not interdep.rank_channels(tensor(values), 0)["score"].any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "No seizure is marked"),
        ({"onset": 100}, "No window is centred"),
        ({"onset": "10"}, "finite number"),
        ({"onset": 5, "baseline": (50, 60)}, "No whole window"),
        ({"onset": 5, "onset_zone": ["C1"]}, "Did you mean 'c1'"),
    ],
)
def test_bad_input_is_named(result, arguments, cause):
    with pytest.raises(InputError, match=cause):
        interdep.rank_channels(result.assign_attrs(seizures=[], duration=20), **arguments)


def test_a_selection_that_would_mislead_is_named(seizure):
    result, some = seizure[1], ["A1", "A2", "C3"]
    with pytest.raises(InputError, match="leaves the pair measures whole"):
        interdep.rank_channels(result.sel(channel=some))
    with pytest.raises(InputError, match="One variable does not know the seizures"):
        interdep.rank_channels(result["s"])
    assert sorted(interdep.rank_channels(result[["s"]].sel(source=some, target=some)).index) == some


def test_a_list_of_results_averages_their_seizures_with_channels_matched_by_name(result):
    order = [5, 4, 3, 2, 1, 0]
    both = interdep.rank_channels([result, result.isel(source=order, target=order)], [[2, 6], 12])
    np.testing.assert_allclose(both.sort_index(), interdep.rank_channels(result, [2, 6, 12]).sort_index())
    assert both.attrs["onsets"] == [2, 6, 12]


def test_in_a_list_each_result_has_its_own_marks_baseline_and_channels(result):
    marked, quiet = (result.assign_attrs(seizures=marks, duration=20.0) for marks in ([[12, 18]], []))
    alone = interdep.rank_channels(marked, baseline=(0, 8))
    np.testing.assert_allclose(interdep.rank_channels([quiet, marked], baseline=[None, (0, 8)]), alone)
    with pytest.warns(interdep.DataWarning, match="lack c5"):
        pooled = interdep.rank_channels([marked.isel(source=slice(5), target=slice(5)), marked])
    np.testing.assert_allclose(pooled.loc["c5"], interdep.rank_channels(marked).loc["c5"])


@pytest.mark.parametrize("given", [{"onset": 10}, {"onset": [10]}, {"onset": [10, 10], "baseline": (0, 8)}])
def test_a_list_of_results_refuses_times_that_are_not_given_for_each(result, given):
    with pytest.raises(InputError, match="one entry for each of the 2 results"):
        interdep.rank_channels([result, result], **given)
