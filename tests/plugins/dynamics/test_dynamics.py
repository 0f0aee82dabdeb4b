"""Determinism, dimensions and band power, against literal versions and known systems."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import interdep
from interdep.plugins.common.embedding import coordinates
from interdep.plugins.dynamics.correlation_sums import RADII, neighbor_counts

SCALING = ["d2", "pd2", "k2"]


def values(data, name, sfreq=100, **parameters):
    return interdep.measure(name, **parameters).compute(interdep.Window(data, sfreq))


def embed(signal, dim, delay):
    return np.lib.stride_tricks.sliding_window_view(signal, (dim - 1) * delay + 1)[:, ::delay]


def literal_determinism(signal, dim, delay, boxes, passes, variant):
    points = embed((signal - signal.min()) / np.ptp(signal) * boxes, dim, delay)
    box_of = [tuple(cell) for cell in np.minimum(points.astype(int), boxes - 1)]

    def crossing(inside, outside):
        low, high = 0.0, 1.0
        for _ in range(45):
            middle = (low + high) / 2
            point = points[inside] + middle * (points[outside] - points[inside])
            within = tuple(np.minimum(point.astype(int), boxes - 1)) == box_of[inside]
            low, high = (middle, high) if within else (low, middle)
        return point

    directions = defaultdict(list)
    for box, run in [(box, list(run)) for box, run in itertools.groupby(range(len(points)), box_of.__getitem__)][1:-1]:
        vector = crossing(run[-1], run[-1] + 1) - crossing(run[0], run[0] - 1)
        directions[box].append(vector / np.linalg.norm(vector))
    by_n = []
    for n in range(passes[0], passes[1] + 1):
        used = [v[:n] for v in directions.values() if len(v) == n or (variant == "dynamic" and len(v) > n)]
        by_n += [np.mean([np.linalg.norm(np.mean(v, axis=0)) for v in used])] if used else []
    return np.mean(by_n)


@pytest.mark.parametrize("variant", ["static", "dynamic"])
@pytest.mark.parametrize(("dim", "delay", "boxes"), [(2, 3, 12), (3, 4, 5), (5, 2, 3)])
def test_determinism_equals_its_literal_version(noise, variant, dim, delay, boxes):
    signal = noise(1, 500)[0]
    settings = {"dim": dim, "delay": delay, "boxes": boxes, "passes": (2, 6), "variant": variant}
    assert values(signal, "determinism", **settings)[0] == pytest.approx(literal_determinism(signal, **settings))


@pytest.mark.parametrize("variant", ["static", "dynamic"])
def test_lorenz_is_deterministic(variant):
    assert values(interdep.simulate.lorenz().recording.get_data(), "determinism", variant=variant)[0] > 0.9


@pytest.mark.parametrize(("window", "passes"), [(4, [4, 6]), (12, [11, 20])])
@pytest.mark.parametrize("sfreq", [100, 256, 2048])
def test_white_noise_lies_at_the_floor_with_the_defaults(noise, sfreq, window, passes):
    recording = interdep.Recording(noise(8, 12 * sfreq, pole=0), sfreq)
    result = interdep.compute(recording, "determinism", window=window)["determinism"]
    assert list(result.attrs["parameters"]["passes"]) == passes
    assert result.values.mean() == pytest.approx(result.attrs["learned"]["noise_floor"], abs=0.04)


def test_the_floor_for_10_to_15_passes_is_the_papers_white_noise_value(noise):
    recording = interdep.Recording(noise(1, 2000, pole=0), 200)
    result = interdep.compute(recording, interdep.measure("determinism", passes=(10, 15)), window=10)
    assert result["determinism"].attrs["learned"]["noise_floor"] == pytest.approx(0.28487, abs=1e-5)


@pytest.mark.parametrize("window", [4, 12])
@pytest.mark.parametrize("file", ["pt01_14ch.edf", "chb01_interictal.edf"])
def test_real_eeg_lies_above_the_floor_with_the_defaults(real_data, file, window):
    recording = interdep.read(real_data / "seizures" / file).preprocess(resample=256)
    result = interdep.compute(recording, "determinism", window=window)["determinism"]
    assert (result.values.mean(axis=0) > result.attrs["learned"]["noise_floor"]).all()


def test_too_few_passes_give_nan_with_the_cause(noise):
    recording = interdep.Recording([np.sin(np.arange(1024) / 100), noise(1, 1024)[0]], 256)
    with pytest.warns(interdep.DataWarning, match="too few boxes see 4 to 6 passes; use a longer window"):
        result = interdep.compute(recording, "determinism")
    assert np.isnan(result["determinism"].values[0]).tolist() == [True, False]


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(1, 9), st.integers(0, 99))
def test_neighbor_counts_equal_those_of_all_distances(noise, dim, delay, stride, apart, seed):
    signal = noise(1, 150, seed)[0].astype(np.float32)
    vectors = embed(signal, dim + 1, delay)[::stride]
    allowed = abs(np.subtract.outer(*[np.arange(len(vectors))] * 2)) >= apart
    both = neighbor_counts(*coordinates(signal, dim + 1, delay, stride), len(vectors), apart)
    for counts, points in zip(both, (vectors[:, :-1], vectors), strict=True):
        distances = cdist(points, points, "chebyshev").astype(np.float32)
        closer = distances[..., None] < np.append(RADII, np.inf)
        np.testing.assert_array_equal(counts, (closer & allowed[..., None]).sum(axis=1))


def test_lorenz_has_its_known_dimension():
    window = interdep.Window(interdep.simulate.lorenz(n_samples=10_000, dt=0.05).recording.get_data(), 100)
    for name in ("d2", "pd2"):
        assert interdep.measure(name).compute(window)[0] == pytest.approx(2.05, abs=0.15)


def test_henon_has_its_known_dimension_and_entropy():
    window = interdep.Window(interdep.simulate.henon(coupling=0, n_samples=5000).recording.get_data()[0], 256)
    d2, pd2, k2 = (interdep.measure(name, delay=1).compute(window)[0] for name in SCALING)
    assert [d2, pd2] == pytest.approx([1.22, 1.22], abs=0.15)
    assert 0.28 < k2 / 256 < 0.42  # nats per step: K2 is about 0.32, and its upper bound the Lyapunov exponent


@pytest.mark.parametrize("sfreq", [100, 256, 2048])
def test_a_limit_cycle_has_dimension_one_and_no_entropy_at_any_rate(sfreq):
    cycle = np.sin(50 * np.arange(10 * sfreq) / sfreq)  # no whole number of samples fits a period, so they fill it
    result = interdep.compute(interdep.Recording(cycle, sfreq), SCALING, window=10)
    assert [result["d2"].item(), result["pd2"].item()] == pytest.approx([1, 1], abs=0.15)
    assert result["k2"].item() < 1


def test_periodic_spikes_have_no_entropy_and_a_value_that_still_falls_is_withheld():
    time = np.arange(2560) / 256
    spikes = interdep.Recording([np.exp(4 * np.sin(2 * np.pi * 3.1 * time)), np.exp(8 * np.sin(7.1 * time))], 256)
    with pytest.warns(interdep.DataWarning, match="still falls with longer vectors; raise dim.*ch2"):
        fast, slow = interdep.compute(spikes, "k2", window=10)["k2"].values[0]
    assert fast < 0.2
    assert np.isnan(slow)


def test_the_entropy_of_lorenz_lies_a_little_above_its_lyapunov_exponent():
    data = interdep.simulate.lorenz(n_samples=10_000, dt=0.05).recording.get_data()
    assert 0.8 < values(data, "k2")[0] / (100 * 0.05) < 1.3  # per unit of its own time, in which the exponent is 0.906


@pytest.mark.parametrize("pole", [0, 0.9, 0.99])
def test_noise_has_no_dimension_and_the_cause_is_named(noise, pole):
    with pytest.warns(interdep.DataWarning, match="no scaling region"):
        result = interdep.compute(interdep.Recording(noise(4, 2560, pole=pole), 256), SCALING, window=10)
    assert all(np.isnan(result[name]).all() for name in SCALING)


@given(st.sampled_from(["determinism", *SCALING]), st.integers(0, 99), st.integers(-12, 12))
def test_values_keep_their_range_and_ignore_unit_offset_and_other_channels(name, seed, exponent):
    data = interdep.simulate.henon(coupling=0, n_samples=1200, seed=seed).recording.get_data()
    settings = {"dim": 3, "delay": 2 if name == "determinism" else 1}
    found, (low, high) = values(data, name, **settings), interdep.measure(name).range
    assert not ((found < low) | (found > high)).any()
    moved = values((data[1] + 100) * 10.0**exponent, name, **settings)
    np.testing.assert_allclose(moved, found[1:], rtol=1e-3)


def test_band_power_equals_the_sum_of_scipys_spectrum(noise):
    data = 30 * noise(3, 1024) + 5
    hertz, density = scipy.signal.welch(data, 256, nperseg=128)
    expected = density[:, (hertz >= 8) & (hertz <= 13)].sum(axis=1) * 2
    np.testing.assert_allclose(values(data, "band_power", 256, band=(8, 13), segment=128), expected)


@pytest.mark.parametrize("sfreq", [100, 256, 2048])
def test_the_band_power_of_a_tone_is_half_its_squared_amplitude(sfreq):
    time = np.arange(4 * sfreq) / sfreq
    tones = 4 * np.sin(2 * np.pi * 10 * time) + 2 * np.sin(2 * np.pi * 30 * time)
    assert values(tones, "band_power", sfreq)[0] == pytest.approx(10)
    assert values(tones, "band_power", sfreq, band=(8, 13))[0] == pytest.approx(8)
    assert values(1e-6 * tones, "band_power", sfreq, band=(8, 13), relative=True)[0] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("determinism", {"dim": 1}, "dim must be"),
        ("determinism", {"delay": 1}, "white noise looks deterministic"),
        ("determinism", {"passes": (9, 3)}, "last of passes"),
        ("determinism", {"dim": 30, "boxes": 10}, "too many boxes"),
        ("determinism", {"delay": 200}, "too short for dim=7, delay=200"),
        ("d2", {"delay": 60}, "too short for dim=6, delay=60"),
        ("band_power", {"band": (0, 300)}, "half the rate"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(noise, name, parameters, message):
    with pytest.raises(interdep.InputError, match=message):
        interdep.compute(interdep.Recording(noise(1, 1024), 256), interdep.measure(name, **parameters))
