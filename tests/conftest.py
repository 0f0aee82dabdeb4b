import os
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread_for_each_worker():
    """Where tests run side by side, idle BLAS threads would spin on the other workers' cores."""
    with threadpool_limits(1 if "PYTEST_XDIST_WORKER" in os.environ else None):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is kept outside the repository.

    seizures/ has cuts of patient pt01 of OpenNeuro ds003029 (Li et al. 2021), and of record chb01_03 of the CHB-MIT
    Scalp EEG Database (Guttag 2010). formats/ has sample files of MNE-Python, edfio, epilepsy2bids and the OpenBCI GUI.
    """
    if not os.environ.get("INTERDEP_RECORDINGS"):
        pytest.skip("INTERDEP_RECORDINGS does not name a folder of public recordings")
    return Path(os.environ["INTERDEP_RECORDINGS"]).resolve()


@pytest.fixture(scope="session")
def noise():
    """Make independent AR(1) noise of shape (channels, samples)."""

    def make(channels, samples, seed=0, pole=0.9):
        white = np.random.default_rng(seed).standard_normal((channels, samples + 200))
        return scipy.signal.lfilter([1], [1, -pole], white)[:, 200:]

    return make


@pytest.fixture
def no_report(monkeypatch):
    """Leave out the report, whose figures take most of a small run."""
    monkeypatch.setattr("interdep.app.report.page.write_page", lambda *_: [])
    monkeypatch.setattr("interdep.app.report.pictures.Picture.rendered", lambda _: None)
