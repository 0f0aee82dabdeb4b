import os
import subprocess
import sys
import threading
import time

import psutil
import pytest
import xarray as xr

import interdep
from interdep.framework.jobs import handover

SCRIPT = """
import os, warnings
def rough(source, target, parent=0, fault=""):
    if os.getpid() != parent:
        if fault == "die":
            os._exit(9)
        warnings.warn("from afar")
    return sum(abs(a - b) for a, b in zip(source[1:], target))
"""


@pytest.fixture
def eager(monkeypatch, without_fork):
    """Start new interpreters for any job."""
    monkeypatch.setattr(handover, "_is_worthwhile", lambda *_: True)


@pytest.fixture
def rough(fresh_registry):
    """A function as a notebook has it: in a main module that another process cannot import."""
    exec(SCRIPT, space := {"__name__": "__main__"})
    interdep.register(space["rough"])
    return lambda **more: interdep.measure("rough", parent=os.getpid(), **more)


def living_workers():
    return [each for each in psutil.Process().children() if "popen_loky" in " ".join(each.cmdline())]


def test_processes_give_the_same_result_pass_on_warnings_and_end_with_the_run(rough, short_recording, request):
    job = {"measures": [rough(), "correlation"], "window": 1, "chance": True}
    alone = interdep.compute(short_recording, **job, workers=1)
    request.getfixturevalue("eager")
    with pytest.warns(UserWarning, match="from afar"):
        xr.testing.assert_identical(interdep.compute(short_recording, **job, workers=2), alone)
    assert not living_workers()


@pytest.mark.usefixtures("eager")
def test_a_process_that_dies_is_named_with_its_measure(rough, short_recording):
    with pytest.raises(interdep.InputError, match="rough: its worker process died"):
        interdep.compute(short_recording, rough(fault="die"), window=1, workers=2)


@pytest.mark.usefixtures("eager")
def test_a_setting_that_a_process_would_miss_keeps_the_measure_in_threads(short_recording, monkeypatch):
    def scaled(signal):
        return getattr(time, "setting", 0) * signal[0]

    monkeypatch.setattr(time, "setting", 2, raising=False)
    values = interdep.compute(short_recording, scaled, window=1, workers=2)["scaled"]
    assert (values == 2 * short_recording.get_data()[:, ::32].T).all()


@pytest.mark.usefixtures("eager")
def test_what_cannot_be_pickled_runs_in_threads(short_recording):
    lock = threading.Lock()

    def guarded(signal):
        with lock:
            return signal[0]

    assert interdep.compute(short_recording, guarded, window=1, workers=2)["guarded"].notnull().all()


@pytest.mark.parametrize(
    ("seconds", "windows", "fork", "worthwhile"),
    [(0.1, 100, False, True), (0.1, 10, False, False), (0.1, 10, True, True), (1e-4, 10**6, True, False)],
)
def test_only_slow_windows_with_much_left_to_do_start_processes(seconds, windows, fork, worthwhile):
    assert handover._is_worthwhile(seconds, windows, fork) == worthwhile


@pytest.mark.usefixtures("eager")
def test_no_process_starts_if_each_chunk_has_a_thread(rough, noise):
    result = interdep.compute(interdep.Recording(noise(3, 64), 32), rough(fault="die"), window=1, workers=2)
    assert result["rough"].notnull().any()


FORKING = """
import os, time, numpy as np, interdep
def process(signal):
    began = time.thread_time()
    while time.thread_time() < began + 0.004:
        pass
    return os.getpid() + signal[0]
recording = interdep.Recording(np.arange(64 * 8)[None] / 1024, 8)
values = interdep.compute(recording, process, window=1, workers=2)["process"].values[:, 0]
assert (values % 1 == np.arange(64) / 128).all()
assert os.getpid() not in values // 1
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_slow_measure_moves_to_forked_processes():
    """In a new process, which has no other thread and so can fork."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", FORKING], env=environment, check=True)
