import importlib.metadata
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import interdep

PACKAGE = Path(__file__).parents[3] / "examples" / "plugin"


@pytest.fixture(autouse=True)
def installed(fresh_registry, monkeypatch):
    """Add the package's entry points to the built-in one, as an installer would."""
    declared = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]["entry-points"]["interdep"]
    points = [importlib.metadata.EntryPoint(*item, "interdep") for item in declared.items()]
    points += importlib.metadata.distribution("interdep").entry_points.select(group="interdep")
    real = importlib.metadata.entry_points
    monkeypatch.setattr(
        importlib.metadata, "entry_points", lambda **k: points if k == {"group": "interdep"} else real(**k)
    )
    monkeypatch.syspath_prepend(PACKAGE)
    yield
    sys.modules.pop("interdep_example", None)


@pytest.mark.parametrize("name", ["slope_agreement", "lagged_correlation"])
def test_the_example_plugin_passes_the_checks(name):
    assert interdep.check_measure(name) is None


def test_the_example_plugin_finds_a_lead_within_its_reach_and_no_other(noise):
    data = noise(3, 1024, pole=0)
    data[1], data[2] = -np.roll(data[0], 5), np.roll(data[0], 6)
    values = interdep.compute(interdep.Recording(data, 256), "lagged_correlation")["lagged_correlation"]
    assert values.attrs["parameters"] == {"max_lag": 5}
    assert np.argwhere(values.values[0] > 0.5).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize(("max_lag", "message"), [(0, "max_lag must be at least 1"), (99, "too short for max_lag=99")])
def test_the_example_plugin_refuses_a_lag_that_cannot_work(short_recording, max_lag, message):
    with pytest.raises(interdep.InputError, match=f"^lagged_correlation: .*{message}"):
        interdep.compute(short_recording, f"lagged_correlation:max_lag={max_lag}")
