import numpy as np
import pytest
import xarray as xr

import interdep


@pytest.fixture(scope="session")
def tensor():
    """Label an array (time, source, target) as a result's variable would be."""

    def make(values, window=1.0, step=1.0, channels=None, name="x", **traits):
        values = np.asarray(values, dtype=float)
        channels = channels or [f"c{i}" for i in range(values.shape[1])]
        times = window / 2 + step * np.arange(len(values))
        coords = [("time", times), ("source", channels), ("target", channels)]
        return xr.DataArray(values, coords, name=name, attrs={"window": window, "sfreq": 100.0} | traits)

    return make


@pytest.fixture(scope="session")
def blocks():
    """Make noisy matrices in which channels of one group are strongly linked."""

    def make(groups, windows, rng, noise=0.5, contrast=1.0):
        groups = np.asarray(groups)
        return contrast * (groups[:, None] == groups) + noise * rng.random((windows, len(groups), len(groups)))

    return make


@pytest.fixture(scope="session")
def seizure():
    """The demo's recording, and two measures on it."""
    simulated = interdep.simulate.seizure()
    return simulated, interdep.compute(simulated.recording, ["s", "eipr", "correlation"])
