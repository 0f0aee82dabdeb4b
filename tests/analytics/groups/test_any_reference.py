"""The groups of a measure that ignores the reference."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import interdep

NAME = "reference_free_coherence"


def computed(data, measures=NAME, **options):
    return interdep.compute(interdep.Recording(data, 128), measures, window=2, chance=True, workers=1, **options)


@pytest.mark.parametrize("stored", [False, True])
def test_a_common_transient_rejects_no_window_but_one_in_the_channels_themselves_does(noise, stored, tmp_path):
    data = noise(12, 20 * 256)
    data[:, 3 * 256 : 4 * 256] *= 10
    data[:, 9 * 256 : 10 * 256] += 10 * noise(1, 256, 1)
    result = computed(data, [NAME, "correlation"], **({"store": tmp_path / "result.zarr"} if stored else {}))
    assert "own_variance" in result.coords
    assert interdep.cluster(result, 2).windows.item() == 19
    assert interdep.cluster(computed(data, ["correlation", NAME]), 2).windows.item() == 18


@pytest.mark.parametrize("seed", range(3))
def test_independent_channels_with_a_common_signal_have_no_groups(noise, seed):
    data = noise(16, 30 * 256, seed) * np.geomspace(1, 10, 16)[:, None] + 10 * noise(1, 30 * 256, seed + 10)
    assert interdep.cluster(computed(data)).verdict("all") == "uncoupled"


def test_the_groups_of_the_simulated_seizure_are_found_although_the_gains_differ_a_hundredfold():
    exact = []
    for seed in range(10):
        planted = interdep.simulate.seizure(seed=seed, unequal_spectra=True)
        ictal = planted.recording.crop(*planted.phases["ictal"][0])
        groups = interdep.cluster(interdep.compute(ictal, NAME, chance=True, workers=1))
        exact.append(adjusted_rand_score(planted.groups["ictal"], groups.labels["all"]) == 1)
    assert np.mean(exact) >= 0.9
