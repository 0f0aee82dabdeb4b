import os
import threading
import time

import psutil
import pytest
import xarray as xr

import interdep
from interdep.framework.jobs.workers import processes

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
def eager(monkeypatch):
    """Start processes for any job, and hold the threads back until they are up or given up."""
    tried, start, evaluate = threading.Event(), processes.Processes._start_when_needed, processes.Processes.evaluate

    def held_back(self, work, tasks):
        assert tried.wait(120)
        return evaluate(self, work, tasks)

    monkeypatch.setattr(processes.Processes, "_worthwhile", lambda _: True)
    monkeypatch.setattr(processes.Processes, "_start_when_needed", lambda self: (start(self), tried.set()))
    monkeypatch.setattr(processes.Processes, "evaluate", held_back)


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

    assert interdep.compute(short_recording, guarded, workers=2)["guarded"].notnull().all()


@pytest.mark.parametrize(
    ("seconds", "windows", "worthwhile"), [(0.1, 100, True), (0.1, 10, False), (1e-4, 10**6, False), (60, 2, False)]
)
def test_only_slow_windows_with_much_left_to_do_start_processes(seconds, windows, worthwhile):
    pool = processes.Processes([], 0, windows, 2)
    pool._costs[("mine",)] = seconds
    assert pool._worthwhile() == worthwhile
