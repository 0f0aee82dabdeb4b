from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.measures.measure import staggered_passes


@dataclass(frozen=True)
class Likeness(interdep.Measure):
    """Correlation, as a stranger would write it: with no word on shifts or chance."""

    name = "likeness"

    def compute(self, window):
        return np.corrcoef(window.data)


@pytest.mark.parametrize("name", ["h", "coherence", "correlation"])
def test_a_lone_windows_chance_is_the_value_with_the_source_rotated_by_half(noise, name):
    data = noise(2, 1024)
    result = interdep.compute(interdep.Recording(data, 256), name, chance=True)
    rotated = interdep.compute(interdep.Recording([np.roll(data[0], 512), data[1]], 256), name)
    # The neighbours of H are rotated rather than found again, which differs at the seam alone.
    tolerance = 0.1 if name == "h" else 1e-9
    assert result[f"{name}_chance"][0, 0, 1] == pytest.approx(rotated[name][0, 0, 1].item(), abs=tolerance)


@pytest.mark.parametrize(("channels", "base", "passes"), [(2, 8, 1), (8, 8, 1), (9, 8, 2), (64, 8, 2), (5, 2, 3)])
def test_every_link_is_out_of_step_in_exactly_one_pass(channels, base, passes):
    ramp = np.tile(np.arange(64.0), (channels, 1))
    found = list(staggered_passes(interdep.Window(ramp, 64, [f"c{i}" for i in range(channels)]), base))
    assert len(found) == passes
    assert np.array_equal(sum(apart.astype(int) for apart, _ in found), 1 - np.eye(channels))
    for apart, window in found:
        lag = np.subtract.outer(window.data[:, 0], window.data[:, 0]) % 64
        assert np.minimum(lag, 64 - lag)[apart].min() >= 64 // base


def test_a_strangers_measure_gains_a_chance_level_that_holds_no_coupling(noise):
    data = noise(12, 256 * 80)
    data += noise(1, 256 * 80, seed=1)
    result = interdep.compute(interdep.Recording(data, 256), Likeness, chance=True).mean("time")
    links = ~np.eye(12, dtype=bool)
    assert result["likeness"].values[links].min() > 0.4
    assert np.abs(result["likeness_chance"].values[links]).max() < 0.1
    assert np.array_equal(result["likeness_chance"], result["likeness_chance"].T, equal_nan=True)


def test_asking_for_chance_changes_no_value_and_adds_none_to_a_channel_measure(noise):
    recording, measures = interdep.Recording(noise(4, 2048), 256), ["s", "eipr", "band_power"]
    plain, both = (interdep.compute(recording, measures, chance=chance) for chance in (False, True))
    assert set(both) - set(plain) == {"s_chance", "eipr_chance"}
    xr.testing.assert_equal(both[list(plain)], plain)


def test_chance_levels_are_added_to_a_store_that_lacks_them(noise, tmp_path):
    recording = interdep.Recording(noise(4, 4096), 256)
    interdep.compute(recording, "h", store=tmp_path / "a.zarr")
    added = interdep.compute(recording, "h", store=tmp_path / "a.zarr", chance=True)
    xr.testing.assert_equal(added["h_chance"], interdep.compute(recording, "h", chance=True)["h_chance"])
