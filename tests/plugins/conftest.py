import numpy as np
import pytest

import interdep


@pytest.fixture(scope="session")
def one_window():
    """Compute measures on all of an array or a recording as one window."""

    def compute(signals, measures, sfreq=256, **options):
        recording = signals if isinstance(signals, interdep.Recording) else interdep.Recording(signals, sfreq=sfreq)
        return interdep.compute(recording, measures, window=recording.duration, workers=1, **options).isel(time=0)

    return compute


@pytest.fixture(scope="session")
def links():
    """Pick the off-diagonal entries of (..., source, target)."""
    return lambda matrices: np.asarray(matrices)[..., ~np.eye(np.shape(matrices)[-1], dtype=bool)]
