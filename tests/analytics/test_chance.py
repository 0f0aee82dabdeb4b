import numpy as np
import pytest
import xarray as xr

import interdep


@pytest.fixture(scope="module")
def recording(noise):
    data = noise(4, 256 * 40)
    data[1] -= data[0]
    return interdep.Recording(data, 256)


@pytest.fixture(scope="module")
def result(recording):
    return interdep.compute(recording, ["h", "correlation", "band_power"], chance=True)


def test_the_excess_is_the_value_less_chance_with_the_traits_kept(result):
    beyond = interdep.excess(result)
    xr.testing.assert_equal(beyond["h"], result["h"] - result["h_chance"])
    xr.testing.assert_identical(beyond["band_power"], result["band_power"])
    assert result["h"].attrs.items() <= beyond["h"].attrs.items()
    assert "h_chance" not in beyond


def test_a_measure_that_is_strong_either_way_is_compared_by_magnitude(tensor):
    values, chance = (np.full((3, 2, 2), each) for each in (-0.7, 0.1))
    result = xr.Dataset(
        {"x": tensor(values, affinity="magnitude"), "x_chance": tensor(chance, affinity="magnitude", chance_of="x")}
    )
    assert np.allclose(interdep.excess(result)["x"], 0.6)


def test_the_excess_of_a_store_is_that_of_the_result(recording, result, tmp_path):
    stored = interdep.compute(recording, "h", chance=True, store=tmp_path / "h.zarr")
    part = {"time": slice(2, 5), "source": [1, 3]}
    xr.testing.assert_equal(interdep.excess(stored)["h"][part], interdep.excess(result)["h"][part])


def test_a_result_without_chance_levels_is_refused(result):
    with pytest.raises(interdep.InputError, match="chance=True"):
        interdep.excess(result[["h"]])


def test_every_analysis_takes_the_excess(result):
    beyond = interdep.excess(result)
    assert interdep.strongest_links(beyond["h"], 1).iloc[0][["source", "target"]].isin(["ch1", "ch2"]).all()
    assert np.isfinite(interdep.net_flow(beyond["h"])).all()
    assert set(interdep.compare(beyond, n_clusters=2).clusterings) == {"h", "correlation"}
    assert interdep.rank_channels(beyond, 20)["score"].notna().all()
