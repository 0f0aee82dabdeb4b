from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep
from interdep.framework.jobs.surrogates import RankTest, iaaft, most_shifts, phase_randomized, time_shifts


@dataclass(frozen=True)
class Reach(interdep.Measure):
    """Mean absolute correlation over many lags, so that close shifts give nearly the same value."""

    name = "reach"
    pairwise = True

    def compute(self, window):
        z = window.standardized
        return sum(np.abs(np.roll(z, lag, axis=1) @ z.T) for lag in range(-4, 5))


@dataclass(frozen=True)
class Irreversibility(interdep.Measure):
    name = "irreversibility"
    kind = "channel"

    def compute(self, window):
        steps = np.diff(window.standardized)
        return (steps**3).mean(axis=1) / (steps**2).mean(axis=1) ** 1.5


def rate(p_values, level):
    values = p_values.values
    return (values[~np.isnan(values)] <= level).mean()


@given(st.integers(5, 3000), st.data())
def test_shifts_are_distinct_evenly_spaced_and_clear_of_the_reach(n_samples, data):
    reach = data.draw(st.integers(1, 2 * n_samples // 5))
    count = data.draw(st.integers(1, most_shifts(n_samples, reach)))
    shifts = time_shifts(n_samples, count, reach)
    assert len(set(shifts)) == count
    assert reach <= shifts.min() <= shifts.max() <= n_samples - reach
    assert count < 3 or np.ptp(np.diff(shifts)) <= 2


def test_shifts_that_are_clear_anyway_go_all_around_the_window():
    assert time_shifts(200, 19, 10).tolist() == list(range(10, 200, 10))


@pytest.mark.parametrize("n_samples", [256, 255])
def test_phase_surrogates_keep_the_spectrum_and_break_the_link_between_channels(noise, n_samples):
    data = np.repeat(noise(1, n_samples, pole=0.3), 2, axis=0) + 5
    surrogate = phase_randomized(data, np.random.default_rng(0))
    np.testing.assert_allclose(np.abs(np.fft.rfft(surrogate)), np.abs(np.fft.rfft(data)), atol=1e-9)
    assert np.abs(np.triu(np.corrcoef([data[0], *surrogate]), 1)).max() < 0.3


def test_iaaft_surrogates_keep_the_values_and_nearly_the_spectrum(noise):
    data = np.exp(noise(4, 1000, pole=0.7) / 3)
    surrogate = iaaft(data, np.random.default_rng(0))
    np.testing.assert_array_equal(np.sort(surrogate), np.sort(data))
    before, after = (np.abs(np.fft.rfft(x))[:, 1:] for x in (data, surrogate))
    assert np.linalg.norm(after - before) < 0.05 * np.linalg.norm(before)
    assert np.abs(np.corrcoef(data, surrogate)[:4, 4:]).max() < 0.3


def test_a_rank_counts_ties_against_the_link_and_leaves_out_nan():
    test = RankTest(np.array([2, 2, 2, 2, np.nan]))
    for surrogate in ([1, 2 - 1e-14, np.nan, np.nan, 1], [1, 3, 1, np.nan, 1], [1, 1, 1, np.nan, 1]):
        test.add(np.array(surrogate))
    np.testing.assert_array_equal(test.p_values(), [1 / 4, 3 / 4, 1 / 3, np.nan, np.nan])


@pytest.mark.parametrize("pairwise", [False, True])
def test_p_values_are_the_literal_ranks_with_only_the_source_rotated(lag_one, noise, pairwise):
    data = noise(3, 200)
    measure = type("Promising", (lag_one,), {"pairwise": pairwise})
    result = interdep.compute(interdep.Recording(data, 50), measure, surrogates=19)
    literal = np.full((3, 3), np.nan)
    for source, target in np.argwhere(~np.eye(3, dtype=bool)):
        pairs = ([np.roll(data[source], shift), data[target]] for shift in range(0, 200, 10))
        values = np.array([lag_one().compute(interdep.Window(pair, 50))[0, 1] for pair in pairs])
        literal[source, target] = (values >= values[0]).mean()
    np.testing.assert_allclose(result["lag_one_p"][0], literal)
    assert result["lag_one_p"].attrs["p_values_of"] == "lag_one"


def test_a_third_partys_pair_measure_holds_its_level_and_finds_a_link(lag_one, noise):
    data = noise(7, 256 * 40)
    data[6, 1:] += 2 * data[5, :-1]
    p = interdep.compute(interdep.Recording(data, 64), lag_one, surrogates=19)["lag_one_p"]
    assert 0.03 <= rate(p[:, :6, :6], 0.05) <= 0.07
    assert rate(p[:, 5, 6], 0.05) > 0.9


def test_small_p_values_hold_their_level_though_close_shifts_give_close_values(noise):
    p = interdep.compute(interdep.Recording(noise(24, 128 * 6), 32), Reach, surrogates=99)["reach_p"]
    assert 0.03 <= rate(p, 0.05) <= 0.07
    assert rate(p, 0.01) <= 0.02
    np.testing.assert_array_equal(p.values, p.values.transpose(0, 2, 1))


@pytest.mark.parametrize("method", ["iaaft", "phase"])
def test_a_third_partys_channel_measure_holds_its_level_and_finds_a_sawtooth(noise, method):
    data = noise(101, 128 * 8, pole=0.7)
    data[100] += np.arange(128 * 8) % 25
    result = interdep.compute(interdep.Recording(data, 32), Irreversibility, surrogates=19, channel_surrogates=method)
    assert 0.02 <= rate(result["irreversibility_p"][:, :100], 0.05) <= 0.08
    assert rate(result["irreversibility_p"][:, 100], 0.05) == 1
    assert result["irreversibility_p"].attrs["surrogate_method"] == method


def test_the_seed_decides_the_surrogates_and_other_measures_do_not(spread, short_recording):
    def p_values(seed, *others):
        settings = {"surrogates": 19, "seed": seed, "channel_surrogates": "phase"}
        return interdep.compute(short_recording, [*others, Irreversibility], **settings)["irreversibility_p"]

    assert p_values(0).equals(p_values(0, spread, Reach))
    assert not p_values(0).equals(p_values(1))


def test_a_distance_is_significant_where_it_is_small(noise):
    def compute(_, window):
        return 1 - np.corrcoef(window.data)

    distance = type("Distance", (interdep.Measure,), {"name": "far", "affinity": "inverse", "compute": compute})
    data = noise(2, 400)
    data[1] += 5 * data[0]
    assert interdep.compute(interdep.Recording(data, 100), distance, surrogates=19)["far_p"][0, 0, 1] == 0.05


def test_an_undeclared_direction_does_not_lend_one_links_p_value_to_its_reverse(lag_one, short_recording):
    forgetful = type("Forgetful", (lag_one,), {"directed": False})
    with pytest.warns(interdep.DataWarning, match="does not set directed = True") as warned:
        p_values = [interdep.compute(short_recording, m, surrogates=19)["lag_one_p"] for m in (lag_one, forgetful)]
    assert len(warned) == 1
    np.testing.assert_array_equal(*p_values)


def test_a_window_gives_no_more_surrogates_than_it_has_shifts(short_recording):
    p = interdep.compute(short_recording, "correlation", window=1, surrogates=999)["correlation_p"]
    assert p.attrs["surrogates"] == 21  # of 32 samples, 6 on either side are within reach
    assert p.min() >= 1 / 22


def test_too_few_surrogates_give_a_warning(lag_one, short_recording):
    with pytest.warns(interdep.DataWarning, match=r"With 9 surrogates no p-value can fall below 0\.1"):
        interdep.compute(short_recording, lag_one, surrogates=9)
