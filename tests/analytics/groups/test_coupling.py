import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score
from statsmodels.stats.multitest import multipletests

import interdep
from interdep.analytics.groups.evidence.coupling import coupling_p_value, held_out_groups
from interdep.analytics.groups.matching import adjusted_rand
from interdep.analytics.stats.correction import holm
from interdep.analytics.stats.exchange import exchange_p_value

GROUPS = np.repeat([0, 1, 2], [6, 4, 3])


@pytest.fixture
def excess(tensor):
    def make(mean, rng, windows=12, spread=1.0):
        values = mean + spread * rng.standard_normal((windows, *np.shape(mean)))
        return tensor(values, affinity="positive", beyond_chance=1)

    return make


def test_the_mean_finds_groups_that_no_single_window_shows(excess):
    values = excess(0.5 * (GROUPS[:, None] == GROUPS), np.random.default_rng(0), windows=60)
    groups = interdep.cluster(values, summary="mean")
    assert adjusted_rand_score(groups.labels["all"], GROUPS) == 1
    assert (groups.verdict("all"), groups.summary) == ("distinct", "mean")
    assert groups.tests.loc["all", "stability"] > groups.tests.loc["all", "chance_stability"] + 0.2


@pytest.mark.parametrize("level", [0, 0.5], ids=["no coupling", "the same coupling everywhere"])
def test_the_test_of_groups_holds_its_level(level):
    rng = np.random.default_rng(0)
    spreads = np.outer(*[np.where(GROUPS == 0, 3, 1)] * 2)  # as slow channels have
    parts = (interdep.symmetrize(level + spreads * rng.standard_normal((10, 13, 13))) for _ in range(150))
    parts = [np.where(np.eye(13), np.nan, each) for each in parts]
    p = [coupling_p_value(each, held_out_groups(each, 3, rng)) for each in parts]
    assert np.mean(np.array(p) <= 0.05) <= 0.08


def test_raw_values_are_not_tested_for_coupling(tensor, blocks):
    groups = interdep.cluster(tensor(blocks(GROUPS, 12, np.random.default_rng(0))), summary="mean")
    assert groups.verdict("all") == "untested"


def test_stronger_coupling_in_the_same_groups_is_no_change(excess):
    rng, same = np.random.default_rng(0), GROUPS[:, None] == GROUPS
    values = excess(same * 1.0, rng, windows=40, spread=0.3)
    values[20:] = 3 * values[20:].values
    change = interdep.cluster(values, phases={"a": [(0, 20)], "b": [(20, 40)]}, summary="mean").change
    assert change[["moved", "p"]].values.tolist() == [[0, 1]]


@pytest.mark.parametrize("windows", [2, 5])
def test_short_phases_get_no_advice_that_the_measures_would_warn_of(tensor, blocks, windows):
    values = tensor(blocks(GROUPS, windows, np.random.default_rng(0)), window=10 / windows, step=10 / windows)
    with pytest.warns(interdep.DataWarning, match="Use longer phases"):
        interdep.cluster(values, summary="mean")


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=8, max_size=30))
def test_the_adjusted_rand_index_is_that_of_scikit_learn(pairs):
    first, second = np.array([(0, 0), (0, 1), (1, 1), *pairs]).T
    assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))


def test_the_exchange_of_pairs_is_the_exact_sign_flip_test():
    first, second = np.random.default_rng(0).normal(size=(2, 8, 1))
    exact = scipy.stats.permutation_test(
        (first[:, 0] + 1, second[:, 0]),
        lambda a, b: abs(np.mean(a - b)),
        permutation_type="samples",
        alternative="greater",
    )
    assert exchange_p_value(first + 1, second, np.random.default_rng(0), paired=8) == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("p", [[0.04], [0.03, 0.6, 0.01, 0.012, 0.6, 0]])
def test_holms_correction_is_that_of_statsmodels_and_skips_what_was_not_tested(p):
    expected = [np.nan, *multipletests(p, method="holm")[1]]
    assert np.allclose(holm(np.array([np.nan, *p])), expected, equal_nan=True)
