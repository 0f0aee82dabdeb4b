import threading
import tracemalloc
import weakref

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import interdep
from interdep.framework import limits
from interdep.framework.jobs import memory
from interdep.framework.measures.measure import staggered

GB = 10**9


@pytest.fixture
def hungry(lag_one, monkeypatch):
    """Make measures that each declare so many GB, on a machine with 5 GB free. They note their threads."""
    monkeypatch.setattr(limits, "free_memory", lambda: 5 * GB)
    seen = set()

    def compute(self, window):
        seen.add(threading.current_thread())
        return lag_one.compute(self, window)

    def make(size):
        return type("Hungry", (lag_one,), {"working_memory": lambda *_: size * GB, "compute": compute})

    return make, seen


def test_fewer_workers_run_where_memory_is_short(hungry, short_recording):
    make, seen = hungry
    with pytest.warns(interdep.DataWarning, match="Memory holds only 1 of the 4 workers"):
        interdep.compute(short_recording, make(3), workers=4)
    interdep.compute(short_recording, make(3))
    assert seen == {threading.current_thread()}


def test_a_run_that_one_worker_cannot_hold_is_refused_before_it_starts(hungry, short_recording, tmp_path):
    make, seen = hungry
    with pytest.raises(interdep.InputError, match=r"about 6\.0 GB of memory .* for lag_one, and 5\.0 GB is free"):
        interdep.compute(short_recording, make(3), chance=True, store=tmp_path / "result.zarr")
    assert (seen, list(tmp_path.iterdir())) == (set(), [])


def test_measures_of_one_family_count_once(hungry, short_recording):
    first = hungry[0](3)
    assert len(interdep.compute(short_recording, [first, type("Twin", (first,), {"name": "twin"})])) == 2


@pytest.mark.parametrize("workers", [1, 2])
def test_running_out_of_memory_is_called_that(short_recording, workers):
    def greedy(signal):
        return np.ones(2**57).sum()

    with pytest.raises(interdep.InputError, match=r"(?s)Memory ran out \(Unable to allocate.*In the measure greedy"):
        interdep.compute(short_recording, greedy, workers=workers)


def test_chance_passes_are_shared_between_measures_and_only_one_is_held(lag_one, noise):
    fits, held = [], []

    def fit(window):
        held.append(sum(each() is not None for each in fits))
        fits.append(weakref.ref(values := lag_one().compute(window)))
        return values

    first = type("Fitted", (lag_one,), {"compute": lambda _, window: window.shared(fit)})
    doubled = type("Doubled", (lag_one,), {"name": "doubled", "compute_chance": lambda m, w: 2 * staggered(m, w)})
    data = noise(90, 128)
    measures = [first, type("Twin", (first,), {"name": "twin"}), doubled]
    result = interdep.compute(interdep.Recording(data, 32), measures, chance=True, workers=1)
    assert held == [0, 1, 1, 1]
    with threadpool_limits(1):  # as in a run, since BLAS rounds otherwise on several threads
        expected = lag_one().compute_chance(interdep.Window(data, 32))
    np.testing.assert_array_equal(result["twin_chance"][0], expected)
    np.testing.assert_array_equal(result["doubled_chance"][0], 2 * expected)


@pytest.mark.parametrize("name", ["eipr", "coherence"])
def test_the_estimate_covers_what_many_channels_take(noise, monkeypatch, name):
    estimates, data = [], noise(200, 512)
    monkeypatch.setattr(memory, "workers_that_fit", lambda _, each, shared, __: estimates.append(each + shared) or 1)
    interdep.compute(interdep.Recording(data[:4], 128), name, chance=True)  # compiles
    tracemalloc.start()
    try:
        interdep.compute(interdep.Recording(data, 128), name, chance=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < estimates[-1] < 5 * peak
