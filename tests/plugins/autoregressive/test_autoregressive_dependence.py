"""Repeated, delayed and linearly dependent channels give the right value or a named cause."""

import numpy as np
import pytest
import scipy.signal

import interdep

NAMES = ["eipr", "pdc", "gpdc", "dtf", "ddtf", "granger"]


def run(data, measures=NAMES, **options):
    return interdep.compute(interdep.Recording(data, 128), measures, window=data.shape[1] / 128, **options).isel(time=0)


def rounded(data, step):
    return np.round(data / step) * step


@pytest.fixture(scope="module")
def data():
    return interdep.simulate.graef_var(n_samples=2000).recording.get_data()


@pytest.fixture(scope="module")
def smooth(noise):
    signals = scipy.signal.sosfilt(scipy.signal.butter(4, 0.3, output="sos"), noise(6, 1224))[:, 200:]
    return signals / signals.std()


def test_a_copy_has_the_links_of_its_original_and_changes_no_other(data):
    alone, copied = run(data, surrogates=19), run(np.vstack([data, 7 - 2 * data[1]]), surrogates=19)
    for name in (*NAMES, "eipr_p"):
        expected = alone[name].values[np.ix_(*[[0, 1, 2, 3, 1]] * 2)]
        expected[1, 4] = expected[4, 1] = name.endswith("_p")
        np.testing.assert_allclose(copied[name], expected, atol=1e-9, err_msg=name)


def test_two_identical_channels_have_no_link(data):
    np.testing.assert_array_equal(run(data[[0, 0]], "eipr")["eipr"], np.eye(2))


def test_a_copy_that_was_rounded_anew_gives_no_link(smooth):
    pair = rounded(np.array([smooth[0], 0.77 * smooth[0]]), 0.01)
    np.testing.assert_array_equal(run(pair, "eipr")["eipr"], np.eye(2))


def test_channels_under_strong_mains_are_not_taken_for_copies(data):
    eipr = run(data + 2000 * np.sin(2 * np.pi * 50 / 128 * np.arange(2000)), "eipr")["eipr"].values
    assert (eipr[[1, 3, 0, 1], [0, 1, 2, 2]] > 0).all()


def test_a_fit_leaves_out_a_copy_and_says_so(data):
    with pytest.warns(interdep.DataWarning, match="repeats an earlier channel: ch3"):
        fit = interdep.fit_var(interdep.Recording(data[[0, 1, 0, 3]], 128))
    assert list(fit.coefficients["source"]) == ["ch1", "ch2", "ch4"]
    assert set(fit.steps().query("chosen and target == 'ch2'")["candidate"]) == {"ch2", "ch4"}


@pytest.mark.parametrize("kind", ["rotated", "delayed", "sine"])
def test_a_channel_without_noise_is_nan_with_its_cause_and_spoils_no_other(data, kind):
    extra = {"rotated": np.roll(data[1, 3:], 3), "delayed": data[1, :-3], "sine": np.sin(np.arange(1997))}[kind]
    with pytest.warns(interdep.DataWarning, match="predicts it exactly"):
        result = run(np.vstack([extra, data[:, 3:]]), surrogates=19)
    alone = run(data[:, 3:], surrogates=19)
    for name in (*NAMES, "eipr_p"):
        assert np.isnan(result[name][0]).all()
        assert np.isnan(result[name][:, 0]).all()
        np.testing.assert_allclose(result[name][1:, 1:], alone[name], atol=1e-9, err_msg=name)


def test_a_window_of_pure_tones_is_all_nan():
    tones = np.sin(np.outer([0.3, 0.7], np.arange(512)))
    with pytest.warns(interdep.DataWarning, match="has no noise"):
        result = run(tones, surrogates=19)
    assert all(np.isnan(result[name]).all() for name in NAMES)
    with pytest.raises(interdep.InputError, match="ch1, ch2: the past predicts it exactly"):
        interdep.fit_var(interdep.Recording(tones, 128))


@pytest.fixture(params=["average", "closed chain"])
def referenced(request, smooth):
    return smooth - (smooth.mean(axis=0) if request.param == "average" else np.roll(smooth, 1, axis=0))


# Coarse rounding is measurement noise, which a neighbour that shares the signal truly helps to see through.
@pytest.mark.parametrize(("step", "largest"), [(1e-12, 1e-12), (1e-4, 1e-12), (0.01, 1e-3)])
def test_rank_deficient_channels_of_independent_sources_have_no_links(referenced, step, largest):
    np.testing.assert_allclose(run(rounded(referenced, step), "eipr")["eipr"], np.eye(6), atol=largest)


@pytest.mark.parametrize("step", [1e-12, 1e-4, 0.04])
@pytest.mark.parametrize("parameters", [{"select": False}, {"order": "bic"}])
def test_the_full_model_refuses_rank_deficient_channels_however_they_were_rounded(referenced, step, parameters):
    with pytest.raises(interdep.InputError, match=r"singular: ch1, .* An average reference"):
        run(rounded(referenced, step), interdep.measure("eipr", **parameters))


def test_the_full_model_names_only_the_dependent_channels(data):
    with pytest.raises(interdep.InputError, match="singular: ch2, ch5 are"):
        run(np.vstack([data, data[1]]), interdep.measure("pdc", select=False))


def test_the_full_model_is_nan_only_in_the_windows_that_are_singular(data):
    bridged = data[:, :1024].copy()
    bridged[3, 512:] = bridged[2, 512:]
    with pytest.warns(interdep.DataWarning, match="linearly dependent"):
        eipr = interdep.compute(interdep.Recording(bridged, 128), interdep.measure("eipr", select=False))["eipr"]
    assert np.isfinite(eipr[0]).all()
    assert np.isnan(eipr[1]).all()


def test_selection_works_with_more_lags_in_all_than_samples(noise):
    signals = noise(84, 256)
    signals[5, 1:] += signals[70, :-1]
    eipr = run(signals, "eipr")["eipr"].values - np.eye(84)
    assert np.unravel_index(eipr.argmax(), eipr.shape) == (70, 5)


def test_a_real_bipolar_montage_with_repeats_has_moderate_links(real_data):
    recording = interdep.read(real_data / "seizures" / "chb01_interictal.edf")
    eipr = interdep.compute(recording, "eipr")["eipr"]
    assert (eipr <= 1).all()
    assert (eipr.sel(source="T7-P7", target="P7-T7") == 0).all()
    distinct = [index for index, name in enumerate(recording.channels) if name not in ("P7-T7", "T8-P8 (2)")]
    with pytest.raises(interdep.InputError, match="closed bipolar chain"):
        interdep.fit_var(interdep.Recording(recording.get_data(28, 32)[distinct], 256), select=False)
