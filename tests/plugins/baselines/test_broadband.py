"""Broadband coherence, against SciPy's coherence."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import interdep


def resolved(sfreq=256, n_samples=1024, **parameters):
    return interdep.measure("broadband_coherence", **parameters).resolve(sfreq, n_samples)


@given(st.integers(0, 99), st.sampled_from([100, 173.61, 256, 1000]), st.sampled_from([None, (20, 45)]))
def test_it_is_scipys_coherence_weighted_by_one_over_the_root_of_frequency(noise, seed, sfreq, band):
    data = noise(3, round(2 * sfreq), seed)
    data[1] += np.roll(data[0], 1)
    measure = resolved(sfreq, data.shape[1], band=band)
    assert measure.segment == round(0.1 * sfreq)
    hertz, coherence = scipy.signal.coherence(data[:, None], data, sfreq, nperseg=measure.segment)
    low, high = band or (1, sfreq)
    kept = (hertz >= low) & (hertz <= high)
    expected = np.average(coherence[..., kept], weights=hertz[kept] ** -0.5, axis=-1)
    np.testing.assert_allclose(measure.compute(interdep.Window(data, sfreq)), expected, atol=1e-9)


def test_a_surrogate_rotates_the_source_by_whole_segments(noise):
    data = np.tile(noise(3, 512), 2)[:, : 512 + 16]  # it continues as it began, so that a rotation makes no jump
    measure, moved = resolved(segment=32), np.tile(np.roll(data[:, :512], 160, axis=1), 2)[:, : 512 + 16]
    expected = measure.compute(interdep.Window(np.vstack([moved, data]), 256))[:3, 3:]
    np.testing.assert_allclose(measure.compute_shifted(interdep.Window(data, 256), 160), expected, atol=1e-9)


@pytest.mark.parametrize(("lag", "seen"), [(0, True), (5, True), (30, False)])
def test_one_window_shows_a_link_whose_lag_is_within_a_segment(noise, lag, seen):
    data = noise(3, 1024, pole=0.5)
    data[1] += np.roll(data[0], lag)
    values = resolved().compute(interdep.Window(data, 256))
    assert (values[0, 1] > 5 * values[0, 2]) == seen


def test_a_narrow_band_gets_longer_segments_and_surrogates_keep_clear_of_them():
    measure = resolved(band=(4, 8))
    assert measure.segment == measure.reach() == 128
