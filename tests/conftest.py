from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is kept outside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public recordings are not at ../shared/data")
    return folder


@pytest.fixture(scope="session")
def noise():
    """Make independent AR(1) noise of shape (channels, samples)."""

    def make(channels, samples, seed=0, pole=0.9):
        white = np.random.default_rng(seed).standard_normal((channels, samples + 200))
        return scipy.signal.lfilter([1], [1, -pole], white)[:, 200:]

    return make
