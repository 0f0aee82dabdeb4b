import numba
import numpy as np
import pytest

import interdep
from interdep.framework.jobs import progress


@pytest.fixture
def shown(monkeypatch):
    """Return a function that gives the text of the current display."""
    displays, start = [], progress.Display.start
    monkeypatch.setattr(progress.Display, "start", lambda self: displays.append(self) or start(self))
    monkeypatch.setattr(progress, "_NOTICEABLE", 0)
    return lambda: " ".join(str(line) for line in displays[-1].get_renderables())


def test_learning_and_compiling_are_named_while_they_last(shown, lag_one, short_recording):
    seen = {}

    def identity(value):
        return value

    @numba.extending.overload(identity)
    def _(value):
        seen["compiling"] = shown()
        return identity

    class Learner(lag_one):
        def learn(self, sample):
            seen["learning"] = shown()
            return {"one": numba.njit(lambda value: identity(value))(1.0)}

        def compute(self, window):
            seen["computing"] = shown()
            return np.eye(3)

    interdep.compute(short_recording, Learner, workers=1)
    assert "lag_one learns from the recording" in seen["learning"]
    assert "Compiling" in seen["compiling"]
    assert "Compiling" not in seen["learning"]
    assert "learns" not in seen["computing"]
