"""The calls of the page on other programs keep every value in its place."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr

import interdep

PAGE = Path(__file__).parents[1] / "docs/reference/output/export.md"
NAMES = ["Fp1", "Cz", "LTG10-LTG11"]


@pytest.fixture(scope="module", params=["computed", "stored", "excess"])
def result(request, noise, tmp_path_factory):
    store = None if request.param == "computed" else tmp_path_factory.mktemp("export") / "result.zarr"
    recording = interdep.Recording(noise(3, 1024), 128, NAMES)
    found = interdep.compute(recording, ["h", "band_power"], window=2, chance=True, store=store)
    return interdep.excess(found) if request.param == "excess" else found


@pytest.fixture
def follow(result, tmp_path, monkeypatch):
    """Run the code under one heading, and return its variables."""
    monkeypatch.chdir(tmp_path)

    def run(heading):
        code = re.search(rf"## {heading}\n\n```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
        exec(code, variables := {"result": result})
        return variables

    return run


def test_matlab_gets_time_source_target_and_the_names(result, follow):
    follow("MATLAB")
    read = scipy.io.loadmat("result.mat", squeeze_me=True)
    np.testing.assert_array_equal(read["h"], result["h"].transpose("time", "source", "target"))
    np.testing.assert_array_equal(read["time"], [1, 3, 5, 7])
    assert [str(name).strip() for name in read["channel"]] == NAMES


def test_netcdf_keeps_values_and_labels_with_scipy_alone(result, follow, monkeypatch):
    monkeypatch.setattr(xr.Dataset, "to_netcdf", functools.partialmethod(xr.Dataset.to_netcdf, engine="scipy"))
    follow("netCDF")
    read = xr.load_dataset("result.nc", engine="scipy")
    assert (set(read.variables), read["source"].values.tolist()) == (set(result.variables), NAMES)
    np.testing.assert_array_equal(read["h"], result["h"])


def test_a_source_is_mnes_seed(result, follow):
    connectivity = follow("MNE-Connectivity")["connectivity"]
    assert (connectivity.names, list(connectivity.times)) == (NAMES, [1, 3, 5, 7])
    np.testing.assert_array_equal(
        connectivity.get_data("dense")[0, 2], result["h"].sel(source=NAMES[0], target=NAMES[2])
    )
