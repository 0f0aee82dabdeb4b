"""The weighted reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interdep

SFREQ = 128


def referenced(data, reference="weighted"):
    return interdep.Recording(data, SFREQ).preprocess(reference=reference)


@given(st.integers(0, 99), st.floats(-2, 3), st.floats(0, 0.9))
def test_a_signal_that_is_added_to_all_channels_changes_nothing(noise, seed, exponent, onset):
    data = noise(2 + seed % 9, 10 * SFREQ, seed)
    data *= np.linspace(1, 5, len(data))[:, None]
    common = 10**exponent * noise(1, 10 * SFREQ, seed + 100) * (np.linspace(0, 1, 10 * SFREQ) > onset)
    np.testing.assert_allclose(referenced(data + common).get_data(), referenced(data).get_data(), atol=1e-8)


def test_the_values_do_not_depend_on_the_pieces_that_are_read(noise):
    data = noise(6, 10 * SFREQ)
    pieces = [referenced(data).get_data(start, stop) for start, stop in [(0, 0.5), (0.5, 7), (7, 10)]]
    np.testing.assert_array_equal(np.hstack(pieces), referenced(data).get_data())


@pytest.mark.parametrize("gain", [10, 1000])
@pytest.mark.parametrize("focus", [1, 6])
def test_a_focal_seizure_does_not_change_the_other_channels(noise, gain, focus):
    data, ictal = noise(16, 600 * SFREQ), np.s_[:, 300 * SFREQ : 340 * SFREQ]
    calm = data.copy()
    data[:focus][ictal] += gain * noise(1, 40 * SFREQ, 1)

    def change(reference):
        during, baseline = (referenced(each, reference).get_data()[focus:][ictal] for each in (data, calm))
        return (np.corrcoef(during) - np.corrcoef(baseline))[np.triu_indices(len(during), 1)].mean()

    assert change("average") > 0.25
    assert abs(change("weighted")) < 0.05


def test_the_weights_are_the_same_throughout(noise):
    data = noise(8, 20 * SFREQ)
    data[:3, 10 * SFREQ :] *= 5
    subtracted = (data - referenced(data).get_data())[0]
    weights = np.linalg.lstsq(data.T, subtracted)[0]
    np.testing.assert_allclose(weights @ data, subtracted, atol=1e-9)
    assert weights.sum() == pytest.approx(1)
    assert weights[:3].max() < weights[3:].min() / 10


def test_a_flat_or_missing_channel_spoils_only_itself(noise):
    data = noise(8, 10 * SFREQ)
    damaged = np.vstack([data, np.full(10 * SFREQ, 3.0), np.full(10 * SFREQ, np.nan)])
    np.testing.assert_allclose(referenced(damaged).get_data(), [*referenced(data).get_data(), *damaged[8:]], atol=1e-9)
