import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import interdep
from interdep import simulate

NAMES = ["s", "h", "n", "m", "l"]


def literal(data, dim, delay, neighbors, theiler, stride=1, shift=0, metric="euclidean", squared=True, rotation=0):
    """The five formulas in double precision, with a full matrix of distances per channel."""
    starts = np.arange(0, data.shape[1] - (dim - 1) * delay - abs(shift), stride)
    n, allowed = len(starts), np.abs(starts[:, None] - starts) >= max(theiler, 1)

    def distances(signal, first):
        vectors = signal[first + starts[:, None] + delay * np.arange(dim)]
        return cdist(vectors, vectors, {"maximum": "chebyshev"}.get(metric, metric)) ** (2 if squared else 1)

    def nearest(matrix):
        return np.argsort(np.where(allowed, matrix, np.inf), axis=1)[:, :neighbors]

    steps = round(rotation * n / data.shape[1])
    named = np.array([(np.roll(nearest(distances(y, max(0, shift))), steps, axis=0) + steps) % n for y in data])
    rows, values = np.arange(n)[:, None], {name: [] for name in NAMES}
    for x in data:
        matrix = distances(x, max(0, -shift))
        r, rk, rc = matrix.sum(1) / (n - 1), matrix[rows, nearest(matrix)].mean(1), matrix[rows, named].mean(2)
        ranks = np.where(allowed, scipy.stats.rankdata(np.where(allowed, matrix, np.inf), axis=1), 0.5)
        for i in range(n if rotation else 0):  # a rotation can name a vector within the Theiler window
            ranks[i, ~allowed[i]] += np.searchsorted(np.sort(matrix[i, allowed[i]]), matrix[i, ~allowed[i]])
        g = (allowed.sum(1) + 1) / 2
        values["s"].append(np.minimum((rk / rc).mean(1), 1))
        values["h"].append(np.log(r / rc).mean(1))
        values["n"].append(((r - rc) / r).mean(1))
        values["m"].append(np.minimum(((r - rc) / (r - rk))[:, rk < r].mean(1), 1))
        values["l"].append(np.minimum(((g - ranks[rows, named].mean(2)) / (g - (neighbors + 1) / 2)).mean(1), 1))
    return {name: np.array(columns).T for name, columns in values.items()}


def mixed(noise, channels, samples, seed=0):
    data = noise(channels, samples, seed)
    data[1:] += 0.8 * data[:-1]
    return data


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1e-6, 0), (1, 60_000)])
def test_the_defaults_match_the_literal_formulas_in_any_unit(noise, one_window, gain, offset):
    data = mixed(noise, 3, 700)
    result, expected = one_window(data * gain + offset, NAMES), literal(data, 10, 8, 10, 80)
    for name in NAMES:
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=1e-4, err_msg=name)


def without_ties(settings):
    """Under the maximum norm, the vectors j before and j after one tie while they overlap it. Chance then decides."""
    span = (settings["dim"] - 1) * settings["delay"] + 1
    return settings | {"theiler": max(settings["theiler"], span)} if settings["metric"] == "maximum" else settings


SETTINGS = st.fixed_dictionaries(
    {
        "dim": st.integers(2, 7),
        "delay": st.integers(1, 6),
        "neighbors": st.sampled_from([1, 2, 5, 10, 24, 25, 33, 40]),
        "theiler": st.sampled_from([0, 1, 2, 9, 16, 17, 40]),
        "stride": st.integers(1, 3),
        "shift": st.integers(-5, 5),
        "metric": st.sampled_from(["euclidean", "maximum"]),
        "squared": st.booleans(),
    }
).map(without_ties)


def shortest(settings):
    apart = max(1, math.ceil(settings["theiler"] / settings["stride"]))
    lost = (settings["dim"] - 1) * settings["delay"] + abs(settings["shift"])
    return lost + (2 * apart + settings["neighbors"] - 1) * settings["stride"] + 1


@given(SETTINGS, st.sampled_from([2, 2, 3, 5, 31, 32, 33]), st.integers(0, 100), st.sampled_from([0, 0, 0.3, 0.85]))
def test_odd_sizes_and_rotations_match_the_literal_formulas(noise, settings, channels, spare, turn):
    data = mixed(noise, channels, shortest(settings) + 20 + spare, seed=spare)
    rotation, window = round(turn * data.shape[1]), interdep.Window(data, 256)
    expected = literal(data, **settings, rotation=rotation)
    for name in NAMES:
        values = interdep.measure(name, **settings).compute_shifted(window, rotation)
        slack = 1e-3 if name in "ml" else 1e-4  # M divides by R − Rk, and a rounding can swap two of L's ranks
        np.testing.assert_allclose(values, expected[name], rtol=slack, atol=slack, err_msg=name)


@given(SETTINGS)
def test_the_shortest_window_works_and_one_sample_less_is_refused(noise, settings):
    measure, n = interdep.measure("h", **settings), shortest(settings)
    data = mixed(noise, 2, n)
    np.testing.assert_allclose(measure.compute(interdep.Window(data, 256)), literal(data, **settings)["h"], atol=1e-4)
    with pytest.raises(interdep.InputError, match=f"window of {n - 1} samples is too short for dim="):
        measure.resolve(256, n - 1)


def test_one_dimension_matches_the_literal_formulas(noise, one_window):
    data, settings = mixed(noise, 2, 200), {"dim": 1, "delay": 1, "neighbors": 4, "theiler": 3}
    result = one_window(data, [interdep.measure("n", **settings)])
    np.testing.assert_allclose(result["n"], literal(data, **settings)["n"], atol=1e-4)


def test_a_spike_of_a_thousand_deviations_costs_no_accuracy(noise, one_window):
    data = mixed(noise, 2, 600)
    data[:, 300] += 1000 * data.std()
    result, expected = one_window(data, NAMES[:3]), literal(data, 10, 8, 10, 80)
    for name in NAMES[:3]:
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("rounded", [False, True])
def test_identical_channels_have_s_and_m_of_one(noise, one_window, rounded):
    signal = np.round(noise(1, 1024)) if rounded else noise(1, 1024)
    result = one_window(np.vstack([signal, 3 * signal + 7]), ["s", "m"])
    np.testing.assert_allclose(result.to_dataarray(), 1, atol=1e-6)


def test_independent_coloured_noise_has_n_near_zero_only_with_a_theiler_window(noise, links):
    without = interdep.measure("n", theiler=0, label="without")
    result = interdep.compute(interdep.Recording(noise(8, 4096), sfreq=256), ["n", "l", without])
    assert np.abs(links(result["n"])).mean() < 0.05
    assert abs(links(result["l"]).mean()) < 0.02
    assert links(result["without"]).mean() > 0.3


def test_ties_in_a_binary_signal_invent_no_dependence(one_window, links):
    data = np.random.default_rng(0).integers(0, 2, (6, 2000)).astype(float)
    result = one_window(data, [interdep.measure("n", dim=3, delay=1, theiler=0)])
    assert np.abs(links(result["n"])).max() < 0.03


def test_h_is_larger_from_the_response_to_its_driver(one_window):
    recording = simulate.henon(coupling=0.3, n_samples=2048).recording
    h = one_window(recording, [interdep.measure("h", dim=3, delay=1, theiler=10)])["h"]
    assert h.sel(source="response", target="driver") > 1 > 0.2 > h.sel(source="driver", target="response")


def test_a_negative_shift_finds_a_source_that_leads(noise, one_window):
    signal = noise(1, 900)[0]
    s = one_window(np.array([signal[100:], signal[:-100]]), [interdep.measure("s", shift=-100)])["s"].values
    assert s[0, 1] == pytest.approx(1, abs=1e-5)
    assert s[1, 0] < 0.6


def test_vectors_that_are_all_one_point_give_nan_with_the_cause(noise, one_window):
    data = np.vstack([noise(2, 600), np.tile([0.1, 0.7, 0.3], 200)])
    with pytest.warns(interdep.DataWarning, match="do not spread out.*ch3"):
        s = one_window(data, [interdep.measure("s", delay=2, stride=3)])["s"].values
    assert np.isnan(s[:, 2]).all()
    assert np.isfinite(s[:2, :2]).all()


@pytest.mark.parametrize(("sfreq", "delay", "stride"), [(100, 3, 1), (256, 8, 1), (1000, 30, 2), (2048, 61, 4)])
def test_the_result_records_the_defaults_that_the_rate_gave(noise, one_window, sfreq, delay, stride):
    used = one_window(noise(2, 4 * sfreq), ["s"], sfreq)["s"].attrs["parameters"]
    assert (used["delay"], used["theiler"], used["stride"]) == (delay, 10 * delay, stride)


@pytest.mark.parametrize("bad", [{"dim": 0}, {"delay": 0}, {"neighbors": 0}, {"theiler": -1}, {"metric": "city"}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(interdep.InputError, match=f"s: {next(iter(bad))} must be"):
        interdep.measure("s", **bad)
