import os
import subprocess
import sys

import pytest
import xarray as xr

import interdep
from interdep.framework.measures.registry import as_measure, load_plugin_file
from interdep.framework.results.provenance import measure_key

FUNCTION = """
NAMES = {"a", "b", "c", "d"}

@interdep.register
def mine(signal, power=2):
    return np.mean(signal**power) + len(NAMES) + ("e" in {"x", "y", "z"})
"""


@pytest.mark.usefixtures("fresh_registry")
def test_the_key_changes_with_the_name_label_view_parameters_and_code(plugin_file):
    load_plugin_file(plugin_file(FUNCTION))
    given = ["h", "s", "h:label=other", "h@white:label=h", "h:dim=5", "mine", "mine:power=4"]
    keys = [measure_key(as_measure(each)) for each in given]
    assert keys == [measure_key(as_measure(each)) for each in given]
    load_plugin_file(plugin_file(FUNCTION.replace("np.mean", "np.max")))
    assert len({*keys, measure_key(as_measure("mine"))}) == len(given) + 1


@pytest.mark.usefixtures("fresh_registry")
def test_the_key_is_the_same_in_a_process_with_another_hash_seed(plugin_file):
    script = (
        "import sys; from interdep.framework.measures.registry import load_plugin_file as load\n"
        "from interdep.framework.results.provenance import measure_key; print(measure_key(load(sys.argv[1])[0]()))"
    )
    file = plugin_file(FUNCTION)
    printed = subprocess.check_output([sys.executable, "-c", script, file], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert printed.decode().strip() == measure_key(load_plugin_file(file)[0]())


def test_a_complete_store_is_returned_without_learning_or_computing(noise, tmp_path, monkeypatch):
    calls = []

    def product(a, b):
        calls.append(1)
        return a @ b

    recording = interdep.Recording(noise(3, 1024), 128)
    job = {"measures": ["som_si:grid=3x3,vectors=200", product], "chance": True, "store": tmp_path / "result.zarr"}
    first = interdep.compute(recording, **job).load()
    calls.clear()
    monkeypatch.setattr("interdep.framework.runner.taught", lambda *_: calls.append("learn"))
    monkeypatch.setattr("interdep.framework.jobs.job.Job.run", lambda *_: calls.append("compute"))
    xr.testing.assert_identical(interdep.compute(recording, **job), first)
    assert calls == []


def test_overwriting_learns_from_the_new_samples(spread, short_recording, tmp_path):
    other = interdep.Recording(short_recording.get_data() + 1, 32, short_recording.channels)
    interdep.compute(short_recording, spread, store=tmp_path / "result.zarr")
    replaced = interdep.compute(other, spread, store=tmp_path / "result.zarr", overwrite=True)
    xr.testing.assert_identical(replaced, interdep.compute(other, spread))
