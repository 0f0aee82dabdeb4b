import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
import xarray as xr

import interdep
from interdep import InputError
from interdep.analytics.stats.series import difference_of_series


@pytest.fixture(scope="module")
def pair(tensor):
    rng = np.random.default_rng(0)
    a = rng.random((40, 5, 5))
    b = a + rng.random(a.shape)
    return a, b, interdep.compare(xr.Dataset({"a": tensor(a, window=2), "b": tensor(b, window=2)}))


def test_agreement_is_spearmans_correlation_over_links_and_over_time(pair):
    a, b, comparison = pair
    a, b = (x[:, ~np.eye(5, dtype=bool)] for x in (a, b))
    literal = [scipy.stats.spearmanr(a.mean(axis=axis), b.mean(axis=axis)).statistic for axis in (0, 1)]
    assert comparison.agreement.loc[0, ["over_links", "over_time"]].tolist() == pytest.approx(literal)


def test_direction_is_compared_by_sign_and_by_a_paired_test_on_separate_windows(pair):
    a, b, comparison = pair
    a, b = ((x - x.swapaxes(1, 2))[:, *np.triu_indices(5, 1)] for x in (a, b))
    assert comparison.direction.loc[0, "same_direction"] == pytest.approx(np.mean(np.sign(a) == np.sign(b)))
    literal = scipy.stats.ttest_rel(a[::2], b[::2])
    np.testing.assert_allclose(comparison.paired_tests[["t", "p"]].T, [literal.statistic, literal.pvalue])
    assert comparison.paired_tests.loc[1, ["source", "target"]].tolist() == ["c0", "c2"]


def test_a_distance_agrees_with_the_similarity_that_it_mirrors(tensor):
    values = np.random.default_rng(0).random((20, 5, 5))
    comparison = interdep.compare(xr.Dataset({"a": tensor(values), "b": tensor(5 - values, affinity="inverse")}))
    assert comparison.agreement.loc[0, "over_links"] == pytest.approx(1)
    assert comparison.direction.loc[0, "same_direction"] == 1


def test_measures_are_compared_per_phase_on_the_demo(seizure):
    simulated, result = seizure
    comparison = interdep.compare(result, phases=simulated.phases, n_clusters=3, summary="pairs", reject="none")
    assert comparison.groups["adjusted_rand"].tolist() == [1] * 12
    assert comparison.direction[["measure_a", "measure_b"]].to_numpy().tolist() == [["s", "eipr"]]
    row = comparison.contrast.set_index(["measure", "phase_a", "phase_b"]).loc["s", "preictal", "ictal"]
    links = result["s"].where(result["source"] != result["target"])
    assert row["mean_b"] == pytest.approx(links.sel(time=slice(120, 180)).mean())
    assert row["low"] < row["difference"] < row["high"] < 0
    assert (comparison.cost["seconds"] > 0).all()
    assert ".agreement" in repr(comparison)


@pytest.mark.parametrize(("pole", "overlap"), [(0, 1), (0, 8), (0.8, 1), (0.8, 4)])
def test_the_interval_of_a_contrast_covers_despite_correlated_windows(pole, overlap):
    white = np.random.default_rng(0).standard_normal((500, 450))
    series = scipy.signal.lfilter(np.ones(overlap), [1, -pole], white)
    low, high = np.array([difference_of_series(x[350:] + 1, x[50:350], overlap).interval for x in series]).T
    assert 0.92 <= np.mean((low < 1) & (high > 1)) <= 0.99


@pytest.mark.filterwarnings("ignore::interdep.DataWarning")
@pytest.mark.parametrize("lost", [100, 20])
def test_a_strong_channel_that_drops_out_makes_no_contrast(tensor, lost):
    values = np.random.default_rng(0).random((200, 6, 6))
    values[:, 0] += 5
    values[-lost:, 0] = values[-lost:, :, 0] = np.nan
    phases = {"a": [(0, 100)], "b": [(100, 200)]}
    same, risen = (
        interdep.compare(tensor(values + rise * (np.arange(200) >= 100)[:, None, None]), phases=phases).contrast.iloc[0]
        for rise in (0, 1)
    )
    assert same["low"] < 0 < same["high"]
    assert risen["difference"] == pytest.approx(1, abs=0.03)


def test_halves_that_agree_by_chance_give_no_narrow_interval():
    bump = np.exp(-0.5 * np.linspace(-3, 3, 60) ** 2)
    fit = difference_of_series(bump, np.zeros(60), 4)
    assert fit.interval[0] < 0 < fit.estimate < fit.interval[1]


def test_two_windows_that_overlap_give_no_interval():
    assert np.isnan(difference_of_series(np.arange(50.0), np.array([1.0, 2.0]), 4).interval).all()


def test_known_links_score_detection_and_direction():
    recording, links = interdep.simulate.graef_var()
    result = interdep.compute(recording, ["eipr:order=5", "correlation", "cir"], window=recording.duration / 10)
    table = interdep.compare(result, truth=links, n_clusters=2).detection.set_index("measure")
    assert table.loc["eipr"].tolist() == [1, 1]
    assert table["direction_auc"].isna().to_dict() == {"eipr": False, "correlation": True}
    reversed_truth = pd.DataFrame(links.T, recording.channels, recording.channels).iloc[::-1]
    wrong = interdep.compare(result[["eipr"]], truth=reversed_truth, n_clusters=2).detection
    assert wrong.loc[0, ["link_auc", "direction_auc"]].tolist() == [1, 0]
    with pytest.raises(InputError, match=r"shape \(4, 4\)"):
        interdep.compare(result, truth=np.eye(3))


def test_a_measure_that_cannot_be_clustered_is_still_compared(tensor):
    values = np.random.default_rng(0).random((20, 5, 5))
    comparison = interdep.compare(xr.Dataset({"a": tensor(values), "b": tensor(values, cluster_with="a")}))
    assert list(comparison.clusterings) == ["a"]
    assert "Cluster with a" in comparison.unclustered["b"]
    assert len(comparison.agreement) == 1
