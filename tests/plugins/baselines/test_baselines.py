"""Correlation, coherence, PLV and wPLI, against NumPy, SciPy and MNE-Connectivity."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import interdep

NAMES = ["correlation", "coherence", "plv", "wpli"]


def values(data, name, sfreq=256, **parameters):
    return interdep.measure(name, **parameters).compute(interdep.Window(data, sfreq))


def test_correlation_is_the_size_of_pearsons(data):
    np.testing.assert_allclose(values(data, "correlation"), abs(np.corrcoef(data)), atol=1e-12)


@pytest.mark.parametrize(("band", "segment"), [((1, 40), 256), ((8, 13), 128), ((0, 128), 101)])
def test_coherence_equals_scipys(data, band, segment):
    hertz, coherence = scipy.signal.coherence(data[:, None], data[None], 256, nperseg=segment)
    expected = coherence[..., (hertz > 0) & (hertz >= band[0]) & (hertz <= band[1])].mean(axis=-1)
    np.testing.assert_allclose(values(data, "coherence", band=band, segment=segment), expected, atol=1e-12)


@pytest.mark.parametrize("name", ["plv", "wpli"])
def test_phase_measures_equal_their_formulas_on_scipys_segments(data, name):
    _, _, z = scipy.signal.spectrogram(data, 256, "hann", nperseg=256, noverlap=128, mode="complex")
    first, second = np.triu_indices(4, 1)
    cross = (z[first] * z[second].conj())[:, 1:41]
    expected = {"plv": abs((cross / abs(cross)).mean(-1)), "wpli": abs(cross.imag.sum(-1)) / abs(cross.imag).sum(-1)}
    np.testing.assert_allclose(values(data, name)[first, second], expected[name].mean(axis=1), atol=1e-12)


@pytest.mark.parametrize("name", ["plv", "wpli"])
def test_phase_measures_agree_with_mne_connectivity(data, name):
    from mne_connectivity import spectral_connectivity_epochs

    epochs = np.array([data[:, start : start + 256] for start in range(0, 2048 - 255, 128)])
    theirs = spectral_connectivity_epochs(
        epochs, method=name, mode="fourier", sfreq=256, fmin=8, fmax=30, faverage=True, verbose="error"
    ).get_data("dense")[..., 0]
    below = np.tril_indices(4, -1)
    # Its Hann taper is the symmetric one, and SciPy's the periodic one.
    np.testing.assert_allclose(values(data, name, band=(8, 30))[below], theirs[below], atol=0.005)


def test_only_wpli_ignores_a_copy_without_lag(data):
    copies = np.array([data[0], 5 - 3 * data[0]])
    assert [values(copies, name)[0, 1] for name in NAMES] == pytest.approx([1, 1, 1, 0])
    assert values(np.array([data[0], np.roll(data[0], 2)]), "wpli")[0, 1] > 0.99


def test_a_band_sees_only_what_is_shared_in_it(noise):
    shared = scipy.signal.sosfilt(scipy.signal.butter(6, (8, 13), "bandpass", fs=256, output="sos"), noise(1, 8192, 1))
    signals = noise(2, 8192, pole=0) + 3 * shared
    assert values(signals, "coherence", band=(9, 12))[0, 1] > 0.9
    assert values(signals, "coherence", band=(30, 60))[0, 1] < 0.05


@given(st.sampled_from(NAMES), st.integers(0, 99), st.integers(-12, 12), st.permutations(range(4)))
def test_values_are_symmetric_shares_that_ignore_gain_offset_and_order(noise, name, seed, exponent, order):
    signals = noise(4, 512, seed)
    found = values(signals, name)
    assert ((found >= 0) & (found <= 1)).all()
    np.testing.assert_allclose(found, found.T, atol=1e-12)
    moved = (signals[order] + 100) * 10.0**exponent * np.array([[1], [-2], [30], [0.1]])
    np.testing.assert_allclose(values(moved, name), found[np.ix_(order, order)], atol=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_surrogate_rotates_only_the_source(data, name):
    expected = values(np.vstack([np.roll(data, 300, axis=1), data]), name)[:4, 4:]
    shifted = interdep.measure(name).compute_shifted(interdep.Window(data, 256), 300)
    np.testing.assert_allclose(shifted, expected, atol=1e-12)


@pytest.mark.parametrize("sfreq", [100, 173.61, 256, 2048])
def test_the_defaults_find_a_link_at_any_rate(noise, sfreq):
    signals = noise(3, round(4 * sfreq), pole=0.99)
    signals[1] = np.roll(signals[0], round(0.01 * sfreq)) + 0.1 * signals[1]
    result = interdep.compute(interdep.Recording(signals, sfreq), NAMES).isel(time=0)
    for name in NAMES:
        assert result[name][0, 1] > max(0.7, result[name][0, 2]), name
    assert list(result["plv"].attrs["parameters"]["band"]) == [1, 40]


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_stretch_of_dropout_gives_no_phase_locking(noise, name):
    signals = noise(2, 4096)
    intact = values(signals[:, :1024], name)[0, 1]
    signals[:, 1024:] = [[0.3], [-1.7]]
    assert values(signals, name)[0, 1] < intact + 0.1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"band": (30, 200)}, "half the rate"),
        ({"band": (10.2, 10.7)}, "holds no frequency"),
        ({"segment": 1024}, "too short for segment=1024"),
        ({"segment": 2}, "at least 4"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(data, parameters, message):
    with pytest.raises(interdep.InputError, match=message):
        interdep.compute(interdep.Recording(data, 256), interdep.measure("coherence", **parameters))
