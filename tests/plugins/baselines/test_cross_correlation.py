import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep


def literal(x, y, max_lag):
    x, y, n = (x - x.mean()) / x.std(), (y - y.mean()) / y.std(), len(x)
    sums = [x[: n - lag] @ y[lag:] for lag in range(max_lag + 1)]
    sums += [y[: n - lag] @ x[lag:] for lag in range(max_lag + 1)]
    return np.abs(sums).max() / n


@given(st.integers(2, 10), st.integers(160, 500), st.integers(0, 40), st.sampled_from([0, 0, 1, 77]))
def test_cross_correlation_is_its_literal_formula(noise, channels, samples, max_lag, shift):
    data = noise(channels, samples, seed=samples)
    values = interdep.measure("cross_correlation", max_lag=max_lag).compute_shifted(interdep.Window(data, 256), shift)
    expected = [[literal(np.roll(x, shift), y, max_lag) for y in data] for x in data]
    np.testing.assert_allclose(values, expected, atol=1e-12)


def test_a_link_is_seen_up_to_a_quarter_of_a_second_late_and_with_either_sign(noise, one_window):
    source = noise(1, 1600, pole=0)[0]
    values = one_window([source, -np.roll(source, 100), np.roll(source, 101)], "cross_correlation", sfreq=400)
    assert values["cross_correlation"][0, 1] > 0.9
    assert values["cross_correlation"][0, 2] < 0.15


def test_unrelated_channels_have_no_excess_in_windows_of_one_second(noise, links):
    result = interdep.compute(interdep.Recording(noise(12, 5120), 256), "cross_correlation", window=1, chance=True)
    assert links(result["cross_correlation"]).mean() > 0.25
    assert abs(links(interdep.excess(result)["cross_correlation"]).mean()) < 0.015


def test_a_lag_beyond_a_quarter_of_the_window_is_refused(noise, one_window):
    with pytest.raises(interdep.InputError, match=r"too short for max_lag=128.*at least 2 s"):
        one_window(noise(2, 256), interdep.measure("cross_correlation", max_lag=128))
