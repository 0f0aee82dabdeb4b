"""A class that knows nothing of chance levels or views still gains both."""

import dataclasses

import numpy as np
import pytest
import scipy.signal

import interdep

pytestmark = pytest.mark.usefixtures("fresh_registry")


class Bare(interdep.Measure):
    name, directed = "bare", True

    def compute(self, window):
        return np.abs(window.standardized[:, :-1] @ window.standardized[:, 1:].T) / window.n_samples


class Shifting(Bare):
    name, pairwise = "shifting", True

    def compute_shifted(self, window, shift):
        z = window.standardized
        return np.abs(np.roll(z, shift, axis=1)[:, :-1] @ z[:, 1:].T) / window.n_samples


class Learning(Bare):
    """It has a parameter with a name that interdep has a use for."""

    name = "learning"

    def __init__(self, band="wide"):
        self.band = band

    def learn(self, sample):
        return {"size": float(np.mean([window.data.std() for window in sample]))}


@pytest.mark.parametrize("measure", [Bare, Shifting, Learning])
def test_a_class_finds_a_link_beyond_chance_in_every_view(noise, measure):
    interdep.register(measure)
    data = noise(3, 10 * 1024)
    data[1] += np.roll(data[0], 1)
    names = [f"{measure.name}{view}" for view in ("", "@white", "@beta")]
    result = interdep.compute(interdep.Recording(data, 256), names, chance=True)
    for values in interdep.excess(result).mean("time").values():
        assert values[0, 1] > 0.4
        assert abs(values[2, :2]).max() < 0.1
    if measure is Learning:
        assert result["learning_beta"].attrs["learned"]["size"] < result["learning"].attrs["learned"]["size"] / 2


@pytest.mark.parametrize("method", ["reach", "working_memory", "compute_chance"])
def test_a_value_with_the_name_of_a_method_is_refused(short_recording, method):
    attribute = Learning()
    setattr(attribute, method, 1)
    parameter = dataclasses.make_dataclass("Field", [(method, int, 1)], bases=(Bare,), frozen=True)
    for measure in (attribute, parameter):
        with pytest.raises(interdep.InputError, match=method):
            interdep.compute(short_recording, measure)


class PhaseLag(interdep.Measure):
    name = "phase_lag"

    def compute(self, window):
        z = scipy.signal.hilbert(window.standardized)
        return abs(np.sin(np.angle(z)[:, None] - np.angle(z)).mean(axis=2))


def test_a_common_signal_does_not_cancel_itself_in_any_pairs_chance_level(noise):
    data = np.tile(noise(1, 20 * 1024), (9, 1))
    chance = interdep.compute(interdep.Recording(data, 256), PhaseLag, chance=True)["phase_lag_chance"].mean("time")
    assert chance.min() > 0.3 * chance.max()
