import sys
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.stats

import interdep
from interdep.framework.measures import registry
from interdep.framework.parallel import processes


@dataclass(frozen=True)
class LagOne(interdep.Measure):
    """Absolute correlation of the source with the target's next sample."""

    name = "lag_one"
    directed = True

    def compute(self, window):
        z = scipy.stats.zscore(window.data, axis=1)
        return np.abs(z[:, :-1] @ z[:, 1:].T) / z.shape[1]


@dataclass(frozen=True)
class Spread(interdep.Measure):
    """A quantile of the distance from the level that was learned for each channel."""

    quantile: float = 0.5

    name = "spread"
    kind = "channel"

    def learn(self, sample):
        levels = dict.fromkeys(sample.channels, 0.0)
        for window in sample:
            levels |= zip(window.channels, window.data.mean(axis=1), strict=True)
        return {"level": np.array(list(levels.values())), "channels": list(levels)}

    def compute(self, window):
        level = self.learned["level"][[self.learned["channels"].index(name) for name in window.channels]]
        return np.quantile(np.abs(np.diff(window.data) - level[:, None]), self.quantile, axis=1)


@pytest.fixture(scope="session")
def lag_one():
    """A third party's pair measure."""
    return LagOne


@pytest.fixture(scope="session")
def spread():
    """A third party's channel measure, which has a parameter and learns."""
    return Spread


@pytest.fixture
def short_recording(noise):
    """Three channels of 24 s at 32 Hz."""
    return interdep.Recording(noise(3, 24 * 32), 32, ["A", "B", "C"])


@pytest.fixture
def fresh_registry(monkeypatch):
    """Start from what is installed, and forget what the test registers."""
    monkeypatch.setattr(registry, "_current", None)
    monkeypatch.setattr(registry, "_registered", [])


@pytest.fixture
def plugin_file(tmp_path):
    """Write Python to a file, after the imports that a measure needs."""

    def write(source, name="mine.py"):
        header = "from dataclasses import dataclass\nimport numpy as np\nimport interdep\n"
        (tmp_path / name).write_text(header + textwrap.dedent(source))
        return tmp_path / name

    return write


@pytest.fixture
def install(tmp_path, monkeypatch, plugin_file):
    """Lay out a distribution with an entry point, as an installer would."""
    modules = []

    def lay_out(package, source):
        modules.append(module := package.replace("-", "_"))
        plugin_file(source, f"{module}.py")
        info = tmp_path / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[interdep]\n{module} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield lay_out
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def without_fork(monkeypatch):
    """Behave as on macOS and Windows, where worker processes are new interpreters."""
    monkeypatch.setattr(processes, "_WITH_OWN_THREADS", ("sys",))
