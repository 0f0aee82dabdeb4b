import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.app.commands.cli import main
from interdep.framework.parallel import cluster as on_dask
from interdep.framework.parallel import in_order

distributed = pytest.importorskip("distributed")

DEADLY = """
import os

def spread(data):
    return data.std(axis=1)

@dataclass(frozen=True)
class Deadly(interdep.Measure):
    '''The first process to meet the chosen window removes the token, and dies.'''

    token: str
    sample: float

    name = "deadly"
    kind = "channel"

    def compute(self, window):
        if window.data[0, 0] == self.sample and os.path.exists(self.token):
            os.remove(self.token)
            os._exit(1)
        return spread(window.data)
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
        silence_logs=50,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_cluster_gives_the_local_result_for_our_measures_and_a_third_partys(client, lag_one, spread, noise):
    recording = interdep.Recording(noise(3, 3072), 256)
    job = {"measures": ["s", "som_si", lag_one, spread], "surrogates": 19, "channel_surrogates": "phase"}
    local = interdep.compute(recording, **job)  # first, so that the workers find the kernels compiled
    xr.testing.assert_identical(interdep.compute(recording, **job, client=client), local)


def test_workers_read_their_own_spans_of_a_file(client, lag_one, noise, tmp_path, monkeypatch):
    edfio = pytest.importorskip("edfio")
    signals = [edfio.EdfSignal(row, 64, label=f"G{i}") for i, row in enumerate(noise(4, 64 * 600))]
    edfio.Edf(signals).write(tmp_path / "long.edf")
    monkeypatch.chdir(tmp_path)
    recording = interdep.read("long.edf").preprocess(reference="average")
    sent, pickled = [], on_dask.pickled
    monkeypatch.setattr(on_dask, "pickled", lambda *work: sent.append(pickled(*work)) or sent[-1])
    result = interdep.compute(recording, lag_one, window=60, client=client, store="result.zarr")
    xr.testing.assert_identical(result, interdep.compute(recording, lag_one, window=60))
    assert sum(map(len, sent)) < (tmp_path / "long.edf").stat().st_size / 10


def test_a_function_runs_on_a_cluster(client, short_recording):
    def leads(source, target, lag=1):
        return source[:-lag] @ target[lag:]

    job = {"recording": short_recording, "measures": leads, "chance": True}
    xr.testing.assert_identical(interdep.compute(**job, client=client), interdep.compute(**job))


def test_a_worker_that_sees_other_samples_stops_the_run(client, lag_one, noise, tmp_path, monkeypatch):
    np.save(file := tmp_path / "signals.npy", noise(3, 256))
    recording, pickled = interdep.read(file, sfreq=32), on_dask.pickled

    def pickled_then_changed(*work):
        monkeypatch.setattr(on_dask, "pickled", pickled)
        return pickled(*work), np.save(file, noise(3, 256, seed=1))

    monkeypatch.setattr(on_dask, "pickled", lambda *work: pickled_then_changed(*work)[0])
    with pytest.raises(interdep.InputError, match=r"signals\.npy"):
        interdep.compute(recording, lag_one, client=client, store=tmp_path / "result.zarr")
    assert not list(tmp_path.rglob("0.0.0"))


def test_whole_items_run_on_a_cluster_and_pass_on_their_warnings(client):
    def doubled(item):
        warnings.warn("from a worker", interdep.DataWarning, stacklevel=1)
        return 2 * item

    with pytest.warns(interdep.DataWarning):
        assert in_order(doubled, range(5), backend="processes", client=client) == [0, 2, 4, 6, 8]


def test_an_exception_on_a_worker_reaches_the_caller(client, lag_one, short_recording):
    failing = type("Failing", (lag_one,), {"compute": lambda *_: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        interdep.compute(short_recording, failing, client=client)


def test_a_closed_client_and_a_measure_that_cannot_travel_are_named(client, lag_one, short_recording):
    with pytest.raises(interdep.InputError, match="cannot be sent to a cluster: cannot pickle"):
        interdep.compute(short_recording, type("Tied", (lag_one,), {"rows": (row for row in "ab")}), client=client)
    with distributed.Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(interdep.InputError, match="closed or out of reach"):
        interdep.compute(short_recording, lag_one, client=closed)


def test_a_worker_that_cannot_see_the_file_names_it(client, lag_one, noise, tmp_path):
    np.save(tmp_path / "local.npy", noise(3, 256))
    recording = interdep.read(tmp_path / "local.npy", sfreq=32)
    (tmp_path / "local.npy").unlink()
    with pytest.raises(interdep.InputError, match=r"local\.npy"):
        interdep.compute(recording, lag_one, client=client)


def test_workers_of_another_version_are_refused(client, lag_one, short_recording, monkeypatch):
    monkeypatch.setattr(on_dask, "__version__", "99.0")
    with pytest.raises(interdep.InputError, match=r"A Dask worker has interdep .*, but this is 99\.0"):
        interdep.compute(short_recording, lag_one, client=client)


def test_workers_whose_copy_of_a_package_differs_are_refused(client, short_recording, tmp_path, monkeypatch):
    home = sys.modules[type(interdep.measure("correlation")).__module__]
    ours = shutil.copytree(Path(home.__file__).parent, tmp_path / "ours") / Path(home.__file__).name
    monkeypatch.setattr(home, "__file__", str(ours))
    assert interdep.compute(short_recording, "correlation", client=client)["correlation"].notnull().all()
    (ours.parent / "mended.py").write_text("mended = True")
    with pytest.raises(interdep.InputError, match=f"A Dask worker lacks {home.__name__}, or has another version"):
        interdep.compute(short_recording, "correlation", client=client)


@pytest.mark.usefixtures("fresh_registry")
def test_a_plugin_files_measure_survives_the_death_of_a_worker(client, plugin_file, noise, tmp_path, no_report):
    file, token, data = tmp_path / "signals.npy", tmp_path / "token", noise(3, 24 * 32)
    np.save(file, data)
    token.touch()
    deadly = f"deadly:token={token},sample={data[0, 12 * 32]}"
    flags = {"plugin": plugin_file(DEADLY), "measure": deadly, "sfreq": 32, "window": 1, "out": tmp_path / "out"}
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(file), "--scheduler", client.scheduler.address, *(f"--{k}={v}" for k, v in flags.items())])
    assert not token.exists()
    result = interdep.load(tmp_path / "out")
    assert np.isfinite(result["deadly"]).all()
    xr.testing.assert_identical(result, interdep.compute(interdep.read(file, sfreq=32), deadly, window=1))
