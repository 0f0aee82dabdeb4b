"""The Epileptogenicity Index, against a literal version and a planted order of onsets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep
from interdep.analytics.onset.epileptogenicity import alarms, epileptogenicity

STARTS = {"ch3": 20, "ch1": 24, "ch5": 29}


def literal(times, ratios, bias, threshold):
    """Follow the paper, one window after another."""
    change, alarm, index = np.full((3, ratios.shape[1]), np.nan)
    for channel, ratio in enumerate(ratios.T):
        u, least, when = 0, 0, 0
        for n in range(len(ratio)):
            u += ratio[n] - ratio[: n + 1].mean() - bias
            if u <= least:
                least, when = u, n
            if u - least > threshold:
                change[channel], alarm[channel], index[channel] = times[when], times[n], ratio[when : when + 20].sum()
                break
    index = np.nan_to_num(index / (change - np.nanmin(change) + 1))
    return index / index.max(), change, alarm


@given(st.integers(0, 99), st.floats(0, 0.5), st.floats(0.5, 5))
def test_the_index_equals_the_literal_formula(seed, bias, threshold):
    rng, times = np.random.default_rng(seed), np.arange(0.5, 30, 0.25)
    ratios = rng.gamma(4, 0.1, (len(times), 4)) + (times[:, None] > rng.uniform(5, 20, 4)) * rng.uniform(3, 6, 4)
    found = alarms(times, ratios, 0, bias=bias, threshold=threshold)
    np.testing.assert_allclose(found, literal(times, ratios, bias, threshold))


@pytest.fixture(scope="module")
def recording(noise):
    times = np.arange(45 * 256) / 256
    data = noise(6, len(times), pole=0.5) + 4 * np.sin(2 * np.pi * 8 * times)
    for name, start in STARTS.items():
        data[int(name[2:]) - 1] += 8 * (times >= start) * np.sin(2 * np.pi * 40 * times)
    return interdep.Recording(data, 256, seizures=[(20, 40)])


@pytest.fixture(scope="module")
def result(recording):
    return interdep.compute(recording, "energy_ratio", window=1, step=0.25)


def test_channels_come_in_the_planted_order_and_the_others_have_zero(result):
    table = epileptogenicity(result)
    assert list(table.index[:3]) == list(STARTS)
    np.testing.assert_allclose(table["change"][:3], list(STARTS.values()), atol=0.6)
    np.testing.assert_allclose(table["epileptogenicity"], [1, 1 / 5, 1 / 10, 0, 0, 0], atol=0.03)
    assert table["alarm"][3:].isna().all()
    assert epileptogenicity(result["energy_ratio"], 20).equals(table)


def test_a_shorter_step_leaves_the_threshold_its_meaning(recording, result):
    finer = interdep.compute(recording, "energy_ratio", window=1, step=0.0625)
    usual, fine = (epileptogenicity(each, threshold=20)["alarm"] for each in (result, finer))
    np.testing.assert_allclose(fine, usual, atol=0.3)


def test_long_windows_keep_the_order_and_are_warned_of(recording):
    with pytest.warns(interdep.DataWarning, match="blur the order"):
        table = epileptogenicity(interdep.compute(recording, "energy_ratio", window=4))
    np.testing.assert_allclose(table["change"][list(STARTS)], list(STARTS.values()), atol=2)
    assert list(table.index[:3]) == list(STARTS)


def test_a_burst_before_the_onset_raises_no_alarm(result):
    ratio = result["energy_ratio"].copy()
    ratio.loc[10:11, "ch2"] = 5
    assert epileptogenicity(ratio, 20).loc["ch2", "epileptogenicity"] == 0


def test_missing_ratios_spoil_only_their_own_channel(result):
    ratio = result["energy_ratio"].copy()
    ratio.loc[:, "ch2"] = ratio.loc[26:27, "ch1"] = np.nan
    index = epileptogenicity(ratio, 20)["epileptogenicity"]
    assert index.index[-1] == "ch2"
    assert np.isnan(index["ch2"])
    np.testing.assert_allclose(index[:3], epileptogenicity(result)["epileptogenicity"][:3], atol=0.02)


def test_no_alarm_and_no_baseline_are_warned_of(result):
    with pytest.warns(interdep.DataWarning, match="No channel raises"):
        assert (epileptogenicity(result, bias=100)["epileptogenicity"] == 0).all()
    with pytest.warns(interdep.DataWarning, match="No window ends before"):
        epileptogenicity(result.sel(time=slice(20, None)))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"measure": "other"}, "no variable 'other'"), ({"onset": 99}, "No window"), ({"threshold": 0}, "above zero")],
)
def test_bad_arguments_are_refused_with_the_cause(result, options, message):
    with pytest.raises(interdep.InputError, match=message):
        epileptogenicity(result, **options)
