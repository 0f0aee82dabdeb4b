import numpy as np
import pytest


@pytest.fixture(scope="module")
def data(noise):
    signals = noise(4, 2048)
    signals[1] += np.roll(signals[0], 3)
    signals[2] -= signals[0]
    return signals
