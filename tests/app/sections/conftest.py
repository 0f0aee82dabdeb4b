import numpy as np
import pytest

import interdep
from interdep.app import sections
from interdep.app.sections.subjects.patient import Patient
from interdep.app.sections.subjects.recorded import Facts, Recorded
from interdep.app.settings.records import Findings
from interdep.app.writers.page import write_page

RATE = 128
NAMES = [f"{electrode}{contact}" for electrode in "ABC" for contact in range(1, 5)]


@pytest.fixture(scope="session")
def signals():
    """Make twelve seconds for each phase, which is a group for each channel or None for independent ones."""

    def make(*phases, seed=0):
        rng, n = np.random.default_rng(seed), 12 * RATE
        shared = [0 if groups is None else rng.standard_normal((3, n))[groups] for groups in phases]
        return np.hstack([rng.standard_normal((12, n)) + each for each in shared])

    return make


@pytest.fixture(scope="session")
def patient_of():
    """Make a patient from the signals of one recording or several."""

    def make(*each, seizures=((12, 24),), measures=("broadband_coherence",), chance=True, quality=(), **settings):
        recordings = []
        for number, data in enumerate(each, 1):
            recording = interdep.Recording(data, RATE, NAMES, seizures=seizures)
            result = interdep.compute(recording, list(measures), window=1, chance=chance)
            recordings.append(Recorded(f"eeg_run-{number}" if each[1:] else "", result, Facts(quality=list(quality))))
        return Patient("P1" if each[1:] else "", recordings, Findings(**settings), sections.OF_A_PATIENT)

    return make


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """Write a page whose figures are made but not rendered."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write("<svg/>"))

    def write(host):
        write_page(host.sections, "Heading", tmp_path, tmp_path.joinpath("page.html").relative_to(tmp_path), [])
        return (tmp_path / "page.html").read_text("utf-8")

    return write
