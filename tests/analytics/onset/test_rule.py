import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from interdep.analytics.onset.evidence import Evidence, median, scaled
from interdep.analytics.onset.rule import scored, shams
from interdep.analytics.onset.zones import zone_scores

KINDS = ("rhythm", "power", "fast", "coupling", "fragility")


def stretch(windows, seed):
    rng = np.random.default_rng(seed)
    return Evidence(2 + 4.0 * np.arange(windows), {kind: rng.random((windows, 7)) for kind in KINDS})


def unit(values):
    low = max(values.min(), 2 * np.median(values) - values.max())
    return np.maximum(values - low, 0) / (values.max() - low)


@pytest.mark.parametrize("lead", ["rhythm", "fast"])
def test_the_score_follows_the_documented_rule(lead):
    onset, baseline = stretch(8, 0), stretch(20, 1)
    onset.values[lead][3:, 2] += 12
    found = scored(onset, baseline, 4, 4)

    weights = 0.5 ** (np.arange(5) * 4 / 10)
    level = {kind: np.average(onset.values[kind][3:], 0, weights) for kind in KINDS}
    rise = {kind: level[kind] - np.median(baseline.values[kind], 0) for kind in KINDS}
    index = found.table["epileptogenicity"].to_numpy()
    support = [rise["coupling"], *([index] if lead == "fast" else [level["power"], level["fragility"]])]
    assert (found.lead, found.shows) == (lead, 14)
    np.testing.assert_allclose(found.table["score"], (2 * unit(rise[lead]) + np.mean(list(map(unit, support)), 0)) / 3)


def test_a_burst_of_muscle_neither_outvotes_a_broad_rhythm_nor_counts_as_sustained():
    onset, baseline = stretch(8, 0), stretch(20, 1)
    onset.values["fast"][:2, 0] += 14
    assert scored(onset, baseline, 4, 4).rises.max() < 1
    onset.values["rhythm"][2:] += [10, 10, 10, 13, 10, 10, 10]
    found = scored(onset, baseline, 4, 4)
    assert (found.lead, found.table["score"].idxmax()) == ("rhythm", 3)


def test_a_sham_is_no_part_of_its_own_baseline():
    baseline = stretch(16, 1)
    baseline.values["rhythm"][8:, 4] += 10
    first, second = shams(baseline, 30, 4, 4)
    assert second.table["rhythm"][4] == pytest.approx(10, abs=0.5) == -first.table["rhythm"][4]
    assert shams(baseline[:3], 30, 4, 4) == []


def test_the_median_skips_missing_values():
    values = np.array([[1, np.nan, 4], [2, np.nan, np.nan], [9, np.nan, 6]])
    np.testing.assert_array_equal(median(values, 0), [[2, np.nan, 5]])


def test_scaling_withstands_a_loose_contact_a_constant_and_a_missing_value():
    table = scaled(pd.DataFrame({"loose": [-90, 0, 1, 2, 3], "constant": [2, 2, 2, 2, np.nan]}))
    np.testing.assert_allclose(table.T, [[0, 0.25, 0.5, 0.75, 1], [0, 0, 0, 0, np.nan]])


def test_zone_scores_match_a_count_by_hand_and_ties_favour_nobody():
    table = pd.DataFrame({"ordered": [4, 3, 2, 1, np.nan], "tied": 0.0}, list("abcde"))
    found = zone_scores(table, -table, {"onset_zone": ["a", "c"], "resected": []}).set_index("evidence")
    figures = ["k", "channels", "roc_auc", "pr_auc", "recall", "sham_roc_auc"]
    assert list(found.loc["ordered", figures]) == pytest.approx([2, 4, 0.75, (1 + 2 / 3) / 2, 0.5, 0.25])
    assert list(found.loc["tied", figures]) == pytest.approx([2, 5, 0.5, 0.4, 0.4, 0.5])


def test_the_areas_are_those_of_scikit_learn_among_many_ties():
    table = pd.DataFrame(np.random.default_rng(0).integers(6, size=(30, 5)), [f"c{row}" for row in range(30)])
    found, truth = zone_scores(table, None, {"onset_zone": list(table.index[:7])}), np.arange(30) < 7
    expected = [[area(truth, table[each]) for area in (roc_auc_score, average_precision_score)] for each in table]
    np.testing.assert_allclose(found[["roc_auc", "pr_auc"]], expected)


def test_fast_activity_that_turns_into_a_rhythm_is_one_sustained_rise():
    onset = stretch(5, 0)
    onset.values["fast"][:2, 0] += 10
    onset.values["rhythm"][2:, 0] += 10
    assert scored(onset, stretch(20, 1), 4, 4).rises[0] == pytest.approx(10, abs=1)


def test_a_low_voltage_onset_keeps_the_lead_over_a_larger_rhythm_that_follows():
    onset = stretch(8, 0)
    onset.values["fast"][:3, 0] += 12
    onset.values["rhythm"][:3, 0] -= 6
    onset.values["rhythm"][3:, 4:] += 25
    found = scored(onset, stretch(20, 1), 4, 4)
    assert (found.lead, found.table["score"].idxmax()) == ("fast", 0)
