import numpy as np
import pytest
import scipy.stats
import xarray as xr
from statsmodels.stats.multitest import multipletests

import interdep


@pytest.fixture
def result(tensor):
    def make(values, chance, **traits):
        traits = {"affinity": "positive", "directed": True} | traits
        level = tensor(chance, chance_of="x", **traits)
        return xr.Dataset({"x": tensor(values, **traits), "x_chance": level})

    return make


def test_the_test_is_students_on_the_excess_with_benjamini_and_hochberg(result):
    values, chance = np.random.default_rng(0).normal(size=(2, 12, 5, 5))
    values[:, 0] += 1.5
    table = interdep.links(result(values, chance))
    apart = ~np.eye(5, dtype=bool)
    p = scipy.stats.ttest_rel(values, chance, alternative="greater").pvalue[apart]
    assert list(table) == ["measure", "phase", "source", "target", "value", "chance", "p", "significant"]
    assert np.allclose(table[["value", "chance", "p"]].T, [values.mean(0)[apart], chance.mean(0)[apart], p])
    assert list(table["significant"]) == list(multipletests(p, method="fdr_bh")[0])
    assert table["significant"].any()


def test_windows_that_overlap_count_once(result):
    values, chance = np.random.default_rng(1).normal(size=(2, 10, 3, 3))
    dense = result(values.repeat(4, axis=0), chance.repeat(4, axis=0), step=0.25)
    assert np.allclose(interdep.links(dense)["p"], interdep.links(result(values, chance))["p"])


def test_a_symmetric_pair_is_listed_once_and_a_distance_counts_when_small(result):
    values, chance = np.random.default_rng(2).uniform(4, 5, size=(2, 12, 3, 3))
    values[:, 0, 1] -= 3
    table = interdep.links(result(values, chance, directed=False, affinity="inverse"))
    assert list(table["source"] + table["target"]) == ["c0c1", "c0c2", "c1c2"]
    assert list(table["significant"]) == [True, False, False]


def test_each_phase_is_tested_on_its_own_windows(result):
    values, chance = np.random.default_rng(3).normal(size=(2, 22, 3, 3))
    values[10:20, 2, 0] += 5
    phases = {"a": [(0, 10)], "b": [(10, 20)], "c": [(20, 22)]}
    with pytest.warns(interdep.DataWarning, match="links in c are not tested"):
        table = interdep.links(result(values, chance), phases=phases, alpha=0.001)
    assert table.query("significant")[["phase", "source", "target"]].values.tolist() == [["b", "c2", "c0"]]
    assert table.query("phase == 'c'")["p"].isna().all()


def test_a_link_that_is_always_zero_is_not_significant(result):
    assert (interdep.links(result(*np.zeros((2, 8, 3, 3))))["p"] == 1).all()


def test_an_excess_is_not_tested_twice(result):
    with pytest.raises(interdep.InputError, match="not its excess"):
        interdep.links(interdep.excess(result(*np.ones((2, 8, 3, 3)))))
