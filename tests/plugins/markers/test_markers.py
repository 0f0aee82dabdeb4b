"""Fragility, the source-sink index and the energy ratio, against literal versions and planted answers."""

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import interdep
from interdep.plugins.markers.perturbation import search_angles, smallest_changes
from interdep.plugins.markers.transition import Transition


def values(data, name, sfreq=256, **parameters):
    return interdep.measure(name, **parameters).compute(interdep.Window(data, sfreq))


def literal_fit(data, share=0.003):
    centred = data - data.mean(axis=1, keepdims=True)
    past, future = centred[:, :-1], centred[:, 1:]
    penalty = share * np.trace(past @ past.T) / len(data)
    return future @ past.T @ np.linalg.inv(past @ past.T + penalty * np.eye(len(data)))


def literal_changes(model, angles):
    """Solve r·γ = −1 for the shortest real γ, and keep each channel's least norm."""
    rows = np.linalg.inv(model - np.exp(1j * angles)[:, None, None] * np.eye(len(model)))
    changes = np.linalg.pinv(np.stack([rows.real, rows.imag], axis=2), rcond=1e-11) @ [-1, 0]
    solved = np.abs((rows * changes).sum(axis=2) + 1) < 1e-6
    return np.where(solved, np.linalg.norm(changes, axis=2), np.inf).min(axis=0)


def literal_fragility(data, angles=None):
    share = 0.003
    while abs(poles := np.linalg.eigvals(model := literal_fit(data, share))).max() >= 1:
        share *= 2
    changes = literal_changes(model, search_angles(poles, 0, np.pi, 100) if angles is None else angles)
    return 1 - changes / changes.max()


def simulated(model, n=4096):
    data = np.random.default_rng(0).standard_normal((n, len(model)))
    for t in range(1, n):
        data[t] += model @ data[t - 1]
    return data.T


@given(st.integers(0, 99), st.integers(3, 14), st.sampled_from([10, 200]), st.booleans())
def test_fragility_equals_the_literal_formula(noise, seed, channels, samples, average):
    data = noise(channels, samples, seed)
    data -= average * data.mean(axis=0)
    np.testing.assert_allclose(values(data, "fragility"), literal_fragility(data), atol=1e-7)


def test_the_penalty_is_raised_until_a_growing_signal_has_a_stable_model(noise):
    data = noise(4, 200, pole=0) + 1.05 ** np.arange(200) * [[1], [0.5], [0], [0]] / 100
    assert abs(np.linalg.eigvals(literal_fit(data))).max() > 1
    np.testing.assert_allclose(values(data, "fragility"), literal_fragility(data), atol=1e-7)


def test_fragility_finds_a_resonance_between_the_points_of_its_grid(noise):
    phase = 2 * np.pi * 23.3 / 256 * np.arange(1024)
    data = noise(4, 1024, pole=0.5) + 30 * np.array([np.sin(phase), 0.6 * np.cos(phase), 0 * phase, 0 * phase])
    dense = literal_fragility(data, np.linspace(0, np.pi, 4000))
    np.testing.assert_allclose(values(data, "fragility", points=20), dense, atol=0.02)


@pytest.mark.parametrize("coupling", [0, 0.4])
def test_repeated_eigenvalues_give_the_right_changes_even_without_enough_eigenvectors(coupling):
    model, angles = 0.5 * np.eye(4) + coupling * np.eye(4, k=1), np.linspace(0, np.pi, 9)
    np.testing.assert_allclose(smallest_changes(Transition(model), np.exp(1j * angles)), literal_changes(model, angles))


def test_the_channel_nearest_to_instability_in_the_band_is_the_most_fragile():
    data = simulated(np.diag([0.3, 0.9, 0.3, -0.8]))
    assert values(data, "fragility").argmax() == 1
    assert values(data, "fragility", band=(100, 128)).argmax() == 3


def test_fragility_equals_ezfragilitys_under_its_settings(real_data):
    oracle = np.load(real_data / "oracles" / "fragility_pt01.npz")
    measure = interdep.measure("fragility", variant="ezfragility", scale=1e6)
    result = interdep.compute(interdep.Recording(oracle["data"], 1000), measure, window=0.25, step=0.125)
    np.testing.assert_allclose(result["fragility"].T, oracle["fragility"], rtol=0, atol=1e-9)


@given(st.integers(0, 99), st.integers(2, 14), st.sampled_from([10, 200]))
def test_source_sink_equals_the_literal_formula(noise, seed, channels, samples):
    data = noise(channels, samples, seed)
    links = abs(literal_fit(data)) * (1 - np.eye(channels))
    place = np.column_stack([scipy.stats.rankdata(links.sum(axis=axis)) / channels for axis in (1, 0)])
    sink, source = (2**0.5 - np.linalg.norm(place - ideal, axis=1) for ideal in ([1, 1 / channels], [1 / channels, 1]))
    expected = np.prod([factor / factor.max() for factor in (sink, links @ source, links @ sink)], axis=0)
    np.testing.assert_allclose(values(data, "source_sink"), expected, atol=1e-9)


def test_planted_sinks_have_the_highest_index():
    model = 0.4 * np.eye(10)
    model[np.ix_([2, 7], [0, 4, 5])] = 0.4
    index = values(simulated(model), "source_sink")
    assert index[[2, 7]].min() > 5 * np.delete(index, [2, 7]).max()


@pytest.mark.parametrize("name", ["fragility", "source_sink"])
def test_a_lone_channel_makes_no_network(noise, one_window, name):
    with pytest.warns(interdep.DataWarning, match="no other usable channel"):
        assert np.isnan(one_window(noise(1, 256), name)[name]).all()


@pytest.mark.parametrize(("sfreq", "seconds"), [(256, 1), (256, 4), (1000, 0.5), (173.61, 2), (32, 1)])
def test_the_energy_ratio_is_that_of_welchs_spectrum(noise, sfreq, seconds):
    data = noise(3, round(sfreq * seconds))
    hertz, power = scipy.signal.welch(data, sfreq, nperseg=round(sfreq * min(seconds, 1)))
    fast, slow = (hertz >= 12.4) & (hertz <= 97), (hertz >= 3.5) & (hertz < 12.4)
    expected = power[:, fast].sum(axis=1) / power[:, slow].sum(axis=1)
    np.testing.assert_allclose(values(data, "energy_ratio", sfreq), expected)


def test_a_fast_band_that_the_rate_cuts_short_is_warned_of_and_recorded(noise, one_window):
    with pytest.warns(interdep.DataWarning, match="ends at 64 Hz, not 97"):
        result = one_window(noise(2, 256), "energy_ratio", 128)
    assert result["energy_ratio"].attrs["parameters"]["band"] == [12.4, 64]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("fragility:penalty=0", "at least 1e-10"),
        ("fragility:variant=ezfragility", "scale together"),
        ("fragility:band=30:200", "half the rate"),
        ("source_sink:penalty=-1", "at least 1e-10"),
        ("energy_ratio:slow_band=8:4", "low < high"),
        ("energy_ratio:segment=8", "must each hold a frequency"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(noise, one_window, measure, message):
    with pytest.raises(interdep.InputError, match=message):
        one_window(noise(3, 256), measure)
