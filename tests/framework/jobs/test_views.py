import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.recordings.signals import ArraySignal


@pytest.fixture(scope="module")
def recording(noise):
    data = noise(3, 256 * 24)
    data[1] += np.roll(data[0], 4)
    return interdep.Recording(data, 256)


def test_white_is_the_measure_on_the_first_difference(recording):
    data = recording.get_data()
    literal = interdep.compute(interdep.Recording(np.diff(data, prepend=data[:, :1]), 256), "h")
    assert np.allclose(interdep.compute(recording, "h@white")["h_white"][1:], literal["h"][1:], equal_nan=True)


@pytest.mark.parametrize(("view", "variable"), [("gamma", "correlation_gamma"), ("30-70", "correlation_30_70")])
def test_a_band_is_the_measure_on_the_filtered_recording(recording, view, variable):
    literal = interdep.compute(recording.preprocess(band=(30, 70)), "correlation")
    assert np.allclose(interdep.compute(recording, f"correlation@{view}")[variable], literal["correlation"])


def test_a_measure_with_a_band_of_its_own_takes_it_and_no_filter(recording):
    result = interdep.compute(recording, ["pdc@alpha", interdep.measure("pdc", band=(8, 13))])
    assert np.array_equal(result["pdc_alpha"], result["pdc"], equal_nan=True)


def test_a_view_does_not_depend_on_the_others_or_on_the_store(recording, tmp_path):
    alone = interdep.compute(recording, "s@beta", chance=True)
    among = interdep.compute(recording, ["s@white", "s"], bands=["beta", "delta"], chance=True, store=tmp_path / "s")
    assert {"s", "s_white", "s_beta", "s_delta", "s_delta_chance"} <= set(among)
    xr.testing.assert_equal(among[["s_beta", "s_beta_chance"]], alone[["s_beta", "s_beta_chance"]])


def test_more_views_read_the_recording_no_more_often(recording, monkeypatch):
    calls, read = [], ArraySignal.read

    def counted(self, *arguments):
        calls.append(self.shape == (3, 256 * 24))
        return read(self, *arguments)

    monkeypatch.setattr(ArraySignal, "read", counted)
    counts = []
    for measures in (["correlation@gamma"], ["correlation", "correlation@white", "correlation@gamma"]):
        calls.clear()
        long = interdep.Recording(recording.get_data(), 256)
        interdep.compute(long, measures, workers=1)
        counts.append(sum(calls))
    assert counts[0] == counts[1] > 0


def test_a_step_at_a_splice_does_not_reach_the_white_view(noise):
    data = noise(2, 2048)
    data[:, 1024:] += 1e3
    spliced = interdep.Recording(data, 256, bad_spans=[(4, 4)])
    assert np.abs(interdep.compute(spliced, "correlation@white")["correlation_white"][:, 0, 1]).max() < 0.15


def test_the_theiler_window_outlasts_a_narrow_band(noise):
    result = interdep.compute(interdep.Recording(noise(6, 256 * 40), 256), "n@theta", chance=True)
    assert result["n_theta"].attrs["parameters"]["theiler"] >= 128
    assert abs(interdep.excess(result)["n_theta"].mean()) < 0.03


@pytest.mark.parametrize(
    ("measure", "window", "remedy"),
    [
        ("h@high_gamma", 4, "--resample"),
        ("h@delta", 1, "a window of at least 2 s"),
        ("h@70-30", 4, "LOW < HIGH"),
        ("h@gama", 4, "gamma"),
    ],
)
def test_a_band_that_cannot_be_held_is_refused_with_the_remedy(recording, measure, window, remedy):
    with pytest.raises(interdep.InputError, match=remedy):
        interdep.compute(recording, measure, window=window)


def test_a_band_that_preprocessing_removed_is_refused(recording):
    with pytest.raises(interdep.InputError, match="has removed the band"):
        interdep.compute(recording.preprocess(band=(1, 25)), "h@gamma")


def test_not_even_the_last_bit_of_a_band_depends_on_the_workers_or_the_store(noise, tmp_path):
    job = {"recording": interdep.Recording(noise(9, 30 * 256), 256), "measures": "correlation@2-30", "window": 1}
    first, *others = (
        interdep.compute(**job, **how)["correlation_2_30"].values
        for how in ({"workers": 1}, {"workers": 2}, {"store": tmp_path / "result.zarr"})
    )
    for values in others:
        np.testing.assert_array_equal(values, first)
