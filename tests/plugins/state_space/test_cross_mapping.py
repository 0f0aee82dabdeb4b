import numpy as np
import pandas as pd
import pyEDM
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep


def literal(source, target, dim, delay, theiler, stride, lag):
    times = np.arange(max((dim - 1) * delay, lag), len(target), stride)
    vectors, estimates = target[times[:, None] - delay * np.arange(dim)], []
    for time, vector in zip(times, vectors, strict=True):
        distances = np.linalg.norm(vectors - vector, axis=1)
        distances[np.abs(times - time) < max(1, theiler)] = np.inf
        nearest = np.argsort(distances)[: dim + 1]
        weights = np.exp(-distances[nearest] / distances[nearest[0]])
        estimates.append(weights @ source[times[nearest] - lag] / weights.sum())
    return np.corrcoef(estimates, source[times - lag])[0, 1]


@given(
    st.fixed_dictionaries(
        {
            "dim": st.integers(2, 6),
            "delay": st.integers(1, 5),
            "theiler": st.integers(0, 20),
            "stride": st.integers(1, 3),
            "lag": st.integers(0, 25),
        }
    ),
    st.integers(100, 150),
    st.sampled_from([0, 1, 57]),
)
def test_cross_mapping_is_its_literal_formula(noise, settings, samples, shift):
    data = noise(2, samples, seed=samples)
    values = interdep.measure("cross_mapping", **settings).compute_shifted(interdep.Window(data, 256), shift)
    expected = [[literal(np.roll(source, shift), target, **settings) for target in data] for source in data]
    np.testing.assert_allclose(values, expected, atol=1e-9)


@pytest.mark.parametrize(("dim", "delay", "theiler", "lag"), [(2, 1, 1, 0), (4, 3, 12, 0), (3, 2, 6, 3)])
def test_cross_mapping_agrees_with_pyedm(one_window, dim, delay, theiler, lag):
    driver, response = data = interdep.simulate.henon(n_samples=400, noise=0.05).recording.get_data()
    ours = one_window(data, interdep.measure("cross_mapping", dim=dim, delay=delay, theiler=theiler, lag=lag))
    # pyEDM estimates a column at the time of the vector's last sample, so the lag is put into that column.
    table = pd.DataFrame({"time": np.arange(400), "driver": np.roll(driver, lag), "response": response})
    settings = {"E": dim, "tau": -delay, "Tp": 0, "exclusionRadius": theiler - 1, "lib": [1, 400], "pred": [1, 400]}
    found = pyEDM.Simplex(dataFrame=table, columns="response", target="driver", **settings)
    assert ours["cross_mapping"][0, 1] == pytest.approx(found["Observations"].corr(found["Predictions"]), abs=1e-6)


def test_the_driver_of_a_henon_map_is_the_source_and_its_skill_grows_with_the_window():
    recording = interdep.simulate.henon(coupling=0.3, n_samples=2048).recording
    measure = interdep.measure("cross_mapping", dim=4, delay=1)
    short, long = (interdep.compute(recording, measure, window=w)["cross_mapping"].mean("time") for w in (0.5, 8))
    assert long[0, 1] > short[0, 1] + 0.1
    assert long[0, 1] > long[1, 0] + 0.3


def test_a_signal_that_repeats_exactly_is_mapped_exactly(one_window):
    wave = np.tile(np.sin(2 * np.pi * np.arange(32) / 32), 16)
    np.testing.assert_allclose(one_window([wave, np.roll(wave, 5) ** 3], "cross_mapping")["cross_mapping"], 1)
