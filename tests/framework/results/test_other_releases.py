"""A store resumes under another release or processor, and still refuses other data and settings."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.results import provenance, result

RELEASE = Path(__file__).parents[2] / "release"
MEASURES = ["h", "band_power", "som_si:grid=4x4"]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def released(store):
    """The job that release 3818082 stored, whose digest of the samples no later recipe need give."""
    shutil.copytree(RELEASE / "3818082/result.zarr", store)
    manifest = json.loads((store / ".interdep/manifest.json").read_text())
    manifest["identity"] |= {"samples": "by another recipe", "interdep_version": "0.0.9"}
    (store / ".interdep/manifest.json").write_text(json.dumps(manifest))
    data = runpy.run_path(str(RELEASE / "record.py"))["signals"](96)
    job = {"measures": MEASURES, "window": 2, "surrogates": 19, "store": store}
    return data, lambda data, **more: interdep.compute(interdep.Recording(data, 128), **job | more)


@pytest.mark.filterwarnings("ignore::interdep.DataWarning")
def test_the_first_releases_measures_are_kept_and_gain_chance_levels(released, store):
    data, run = released
    before = interdep.load(store).load()
    with pytest.warns(interdep.DataWarning, match="h_p is kept from an earlier release"):
        after = run(data, chance=True)
    for name in before.variables:
        xr.testing.assert_identical(after[name], before[name])
    fresh = run(data, measures=["h", "som_si:grid=4x4"], chance=True, surrogates=0, store=None)
    for name in ("h_chance", "som_si_chance"):
        np.testing.assert_allclose(after[name], fresh[name], atol=1e-5)


@pytest.mark.filterwarnings("ignore::interdep.DataWarning")
def test_the_first_releases_store_refuses_other_data_and_settings(released):
    data, run = released
    nudged = data.copy()
    nudged[2, 1000] += 0.1
    reordered = np.sort(data.reshape(4, -1, 256)).reshape(4, -1)  # with the same variance in every window
    others = {
        "the samples differ": {"data": nudged},
        "seed was 0, now 1": {"data": data, "seed": 1},
        "h: parameter dim was 10, now 5": {"data": data, "measures": "h:dim=5"},
        "h: surrogates was 19, now 39": {"data": data, "measures": "h", "surrogates": 39},
        "h: its values are no longer": {"data": reordered, "measures": "h"},
    }
    for difference, change in others.items():
        with pytest.raises(interdep.InputError, match=difference):
            run(**change)


@pytest.fixture
def stoppable(lag_one):
    """The example measure with a learned gain, which `plan` sets. It stops at its call number `plan["at"]`."""
    plan = {"calls": 0, "at": 4, "gain": 1.0}

    class Stoppable(lag_one):
        def learn(self, sample):
            return {"gains": np.array([plan["gain"]]), "limits": (plan["gain"], np.inf)}

        def compute(self, window):
            plan["calls"] += 1
            if plan["calls"] == plan["at"]:
                raise KeyboardInterrupt
            assert type(self.learned["limits"]) is tuple
            return np.clip(self.learned["gains"] + super().compute(window), *self.learned["limits"])

    return Stoppable, plan


@pytest.mark.parametrize("finished", [False, True])
def test_a_run_goes_on_with_what_it_had_learned(stoppable, short_recording, store, finished):
    measure, plan = stoppable
    with pytest.raises(KeyboardInterrupt):
        interdep.compute(short_recording, measure, store=store, workers=1)
    if finished:
        interdep.compute(short_recording, measure, store=store)
    expected = interdep.compute(short_recording, measure, chance=True)
    plan["gain"] += 1e-9  # as another processor rounds
    xr.testing.assert_identical(interdep.compute(short_recording, measure, chance=True, store=store), expected)


def test_an_unfinished_run_resumes_after_an_upgrade(stoppable, short_recording, store, monkeypatch):
    measure, plan = stoppable
    with pytest.raises(KeyboardInterrupt):
        interdep.compute(short_recording, [measure, "correlation"], store=store, workers=1)
    monkeypatch.setattr(result, "__version__", "99.0")
    monkeypatch.setattr(provenance, "_release", lambda: "later")
    resumed = interdep.compute(short_recording, [measure, "correlation"], store=store, workers=1)
    assert plan["calls"] == 4 + 3 + 3  # three are compared, and three were missing
    xr.testing.assert_identical(resumed, interdep.compute(short_recording, [measure, "correlation"]))
