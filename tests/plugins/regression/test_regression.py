"""h2 and its delay, against a literal version."""

import numpy as np
import pytest
import scipy.interpolate
from hypothesis import given
from hypothesis import strategies as st

import interdep


def literal(x, y, bins, max_lag):
    """Return h² at each lag, from −max_lag up."""
    n = len(x) - 2 * max_lag
    x = x[max_lag : max_lag + n]
    edges = np.linspace(x.min(), x.max(), bins + 1)
    number = np.digitize(x, edges[1:-1])
    filled, values = np.unique(number), []
    for start in range(2 * max_lag + 1):
        part = y[start : start + n]
        means = [part[number == j].mean() for j in filled]
        f = scipy.interpolate.make_interp_spline((edges[filled] + edges[filled + 1]) / 2, means, k=1)
        values.append(1 - ((part - f(x)) ** 2).sum() / ((part - part.mean()) ** 2).sum())
    return np.array(values)


def both(data, shift=0, **parameters):
    window = interdep.Window(data, 256)
    return [interdep.measure(name, **parameters).compute_shifted(window, shift) for name in ("h2", "h2_delay")]


@given(st.integers(0, 99), st.integers(2, 12), st.integers(0, 3), st.sampled_from([0, 77]), st.sampled_from([1, 3]))
def test_h2_and_its_delay_equal_the_literal_formula(noise, seed, bins, max_lag, shift, power):
    data = noise(2, 200, seed) ** power  # a cube has long tails, and so empty bins
    data[1] += np.roll(data[0], 2)
    h2, delay = both(data, shift, bins=bins, max_lag=max_lag)
    for a, b in [(0, 1), (1, 0)]:
        expected = literal(np.roll(data[a], shift), data[b], bins, max_lag)
        assert h2[a, b] == pytest.approx(max(expected.max(), 0), abs=1e-5)
        assert expected[round(delay[a, b] * 256) + max_lag] == pytest.approx(expected.max(), abs=1e-5)


def test_channels_beyond_the_first_32_get_the_same_values(noise):
    data, rows = noise(35, 256), [1, 33, 34]
    for among_all, alone in zip(both(data), both(data[rows]), strict=True):
        np.testing.assert_array_equal(among_all[np.ix_(rows, rows)], alone)


@pytest.mark.parametrize(("sfreq", "lag"), [(32, 2), (256, 7), (256, -25), (1000, 40)])
def test_a_planted_delay_is_positive_when_the_source_leads(noise, one_window, sfreq, lag):
    data = noise(2, 4 * sfreq, pole=0.5)
    data[1] = np.roll(data[0], lag) + 0.3 * data[1]
    delay = one_window(data, "h2_delay", sfreq)["h2_delay"].values
    np.testing.assert_allclose(delay, np.array([[0, lag], [-lag, 0]]) / sfreq)


def test_the_excess_of_a_delay_is_the_delay(noise, links):
    result = interdep.compute(interdep.Recording(noise(3, 1024), 256), "h2_delay", chance=True)
    np.testing.assert_array_equal(links(interdep.excess(result)["h2_delay"]), links(result["h2_delay"]))


def test_a_square_is_a_function_of_its_root_but_not_the_reverse(noise):
    x = noise(1, 2048, pole=0)[0]
    h2, _ = both([x, x**2])
    assert h2[0, 1] > 0.9 > 0.1 > h2[1, 0]


def test_samples_on_the_edges_of_bins_keep_their_bin_in_any_unit():
    steps = np.random.default_rng(0).integers(0, 11, (3, 512))
    np.testing.assert_allclose(both(steps * 0.1 + 0.7), both(steps), atol=1e-6)


def test_a_channel_that_moves_only_at_the_end_of_the_window_is_no_source(noise):
    data = noise(3, 512)
    data[0, :-5] = 0
    values, _ = both(data)
    assert np.isnan(values[0]).all()
    assert values[1:, 0].max() < 0.2


def test_surrogates_keep_clear_of_the_lags_and_long_lags_are_refused(noise, one_window):
    assert interdep.measure("h2").resolve(1000, 4000).reach() == 100
    with pytest.raises(interdep.InputError, match="too short for max_lag=200"):
        one_window(noise(2, 512), "h2:max_lag=200")
