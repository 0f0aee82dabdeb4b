import itertools
import threading

import numpy as np
import pytest

import interdep
from interdep.framework.measures.registry import registry

BUILT_IN = [name for name, (_, origin) in registry().entries.items() if origin == "interdep"]


def lagged(window, shift=0):
    z = window.standardized
    return np.abs(np.roll(z, shift + 2, axis=1) @ z.T) / window.n_samples


def measure_of(function=lagged, **traits):
    body = {"name": "theirs", "directed": True, "__module__": __name__, "compute": lambda _, w: function(w)}
    return type("Theirs", (interdep.Measure,), body | traits)


def in_place(window):
    window.data -= window.data.mean()


def forced(window):
    window.data.flags.writeable = True
    window.data[0] *= 2
    return lagged(window)


def spoils_shared_work(window):
    values = window.shared(lagged)
    values *= 2
    return values


def partial_correlation(window):
    return np.linalg.inv(np.corrcoef(window.data))


def on_self(self, window):
    self.values = lagged(window)
    return self.values


def through_a_buffer(window):
    n = len(window.data)
    np.add(lagged(window), 0, out=BUFFER[:n, :n])
    return BUFFER[:n, :n].copy()


def globally_seeded(window):
    np.random.seed(0)  # noqa: NPY002
    return lagged(window) + np.random.rand()  # noqa: NPY002


def under_a_lock(window):
    with LOCK:
        return through_a_buffer(window)


BUFFER, LOCK = np.empty((5, 5)), threading.Lock()
CALLS = itertools.count()
FAULTY = {
    "shape": (measure_of(lambda w: lagged(w)[0]), r"need shape \(5, 5\)"),
    "in place": (measure_of(in_place), r"changes its input.*window.data.copy\(\)"),
    "standardized in place": (measure_of(lambda w: w.standardized.sort()), "changes its input"),
    "forced": (measure_of(forced), "changes its input"),
    "shared": (measure_of(spoils_shared_work), "what window.shared returned"),
    "infinite": (measure_of(lambda w: lagged(w) * np.inf), "infinite values"),
    "empty": (measure_of(lambda w: lagged(w) * np.nan), "only NaN"),
    "random": (measure_of(lambda w: lagged(w) + 1e-9 * np.random.default_rng().random()), "fixed seed"),
    "state": (measure_of(lambda w: lagged(w) + next(CALLS)), "Keep no state"),
    "random learning": (measure_of(learn=lambda *_: {"w": np.random.default_rng().random(3)}), "sample.seed"),
    "too high": (measure_of(range=(0, 0.5)), r"outside range = \(0, 0.5\)"),
    "negative": (measure_of(lambda w: np.corrcoef(w.data), directed=False, range=(0, 1)), "widen the range"),
    "asymmetric": (measure_of(directed=False), "Set directed = True"),
    "symmetric": (measure_of(lambda w: np.corrcoef(w.data)), "Set directed = False"),
    "by position": (measure_of(lambda w: np.triu(lagged(w))), "channels are reordered"),
    "by position, per channel": (measure_of(lambda w: lagged(w)[0], kind="channel"), "channels are reordered"),
    "fixed size": (measure_of(lambda w: lagged(w) * np.ones((5, 5))), "lacks some channels"),
    "conditional": (measure_of(partial_correlation, directed=False, pairwise=True), "Set pairwise = False"),
    "shift ignored": (measure_of(compute_shifted=lambda _, w, shift: lagged(w)), "compute_shifted is far"),
    "shift transposed": (measure_of(compute_shifted=lambda _, w, shift: lagged(w, shift).T), "compute_shifted"),
    "shift empty": (measure_of(compute_shifted=lambda _, w, shift: 0 * lagged(w)), "compute_shifted"),
    "scratch on self": (measure_of(compute=on_self), "shares state between threads"),
    "scratch in the module": (measure_of(through_a_buffer), "shares state between threads"),
    "the global generator": (measure_of(globally_seeded), "shares state between threads"),
    "chance of another shape": (measure_of(compute_chance=lambda _, w: 0.5), "compute_chance must return"),
    "lock": (measure_of(__init__=lambda self: setattr(self, "lock", threading.Lock())), "survive pickling"),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_measure_passes(name):
    assert interdep.check_measure(name) is None


def test_a_sound_class_or_instance_passes_wherever_it_is_defined(lag_one, spread):
    own_shifts = measure_of(pairwise=True, range=(0, 1), compute_shifted=lambda _, w, shift: lagged(w, shift))
    conditional = measure_of(partial_correlation, directed=False)
    for measure in (lag_one, spread(quantile=0.9), own_shifts, conditional, measure_of(under_a_lock)):
        assert interdep.check_measure(measure) is None


@pytest.mark.parametrize("fault", FAULTY)
def test_each_fault_is_found_alone_and_says_how_to_mend_it(fault):
    measure, message = FAULTY[fault]
    with pytest.raises(interdep.InputError, match=f"(?s)^theirs: .*{message}") as caught:
        interdep.check_measure(measure)
    assert str(caught.value).count("\n- ") <= 1


def test_several_faults_are_listed_together():
    with pytest.raises(interdep.InputError, match=r"(?s)widen the range.*Set directed = True"):
        interdep.check_measure(measure_of(range=(0, 0.1), directed=False))


def test_the_measures_own_exception_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        interdep.check_measure(measure_of(lambda window: 1 / 0))
