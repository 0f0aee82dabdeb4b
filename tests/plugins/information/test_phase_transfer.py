from collections import Counter

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score

import interdep

NAME = "phase_transfer_entropy"


def arcs(data, bins):
    phases = np.angle(scipy.signal.hilbert(data - data.mean(axis=1, keepdims=True)))
    return np.floor((phases + np.pi) / (2 * np.pi) * bins).astype(int) % bins


def entropy(*variables):
    shares = np.array(list(Counter(zip(*variables, strict=True)).values())) / len(variables[0])
    return -(shares * np.log(shares)).sum()


def literal(source, target, lag):
    y, x, later = source[:-lag], target[:-lag], target[lag:]
    return entropy(later, x) + entropy(x, y) - entropy(x) - entropy(later, x, y)


@given(st.integers(2, 4), st.integers(160, 300), st.integers(2, 11), st.integers(1, 30), st.sampled_from([0, 1, 77]))
def test_phase_transfer_entropy_is_its_literal_formula(noise, channels, samples, bins, lag, shift):
    data = noise(channels, samples, seed=samples)
    values = interdep.measure(NAME, bins=bins, lag=lag).compute_shifted(interdep.Window(data, 256), shift)
    expected = [[literal(np.roll(y, shift), x, lag) for x in arcs(data, bins)] for y in arcs(data, bins)]
    np.testing.assert_allclose(values, expected, atol=1e-12)


def test_the_defaults_agree_with_scikit_learns_mutual_information(noise, one_window):
    data = noise(2, 1024)
    found = one_window(data, NAME)[NAME]
    assert found.attrs["parameters"] == {"bins": 11, "lag": 8}
    (y, x), later = arcs(data, 11)[:, :-8], arcs(data, 11)[1, 8:]
    assert found[0, 1] == pytest.approx(mutual_info_score(y, 11 * x + later) - mutual_info_score(y, x))


def test_the_excess_points_from_the_driver_and_vanishes_among_unrelated_channels(noise):
    data = noise(3, 10 * 1024)
    data[1] += np.roll(data[0], 6)
    mean = interdep.excess(interdep.compute(interdep.Recording(data, 256), NAME, chance=True))[NAME].mean("time").values
    assert mean[0, 1] > 0.05 + mean[1, 0]
    assert np.abs([mean[2, :2], mean[:2, 2]]).max() < 0.03


@pytest.mark.parametrize(("settings", "told"), [({"bins": 33}, "at most 32"), ({"lag": 100}, "too short for lag=100")])
def test_too_many_bins_and_too_long_a_lag_are_refused(noise, one_window, settings, told):
    with pytest.raises(interdep.InputError, match=told):
        one_window(noise(2, 256), interdep.measure(NAME, **settings))
