import edfio
import numpy as np
import pytest

NAMES = [f"{electrode}{contact}" for electrode in "ABC" for contact in range(1, 5)]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch, no_report):
    """An empty working folder, and no report."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    """Write 24 s of three electrodes. The contacts of each are coupled; in the seizure, from 12 s on, other ones."""

    def make(name, seed=0, seizure=True, names=NAMES, order=slice(None), start=None):
        rng, half = np.random.default_rng(seed), 12 * 128
        data, shared = rng.standard_normal((12, 2 * half)), rng.standard_normal((3, 2 * half))
        before, during = np.repeat([0, 1, 2], 4), np.tile([0, 1, 2], 4)
        data += np.hstack([shared[before, :half], shared[during if seizure else before, half:]])
        signals = [
            edfio.EdfSignal(row, 128, label=label, physical_dimension="uV")
            for label, row in zip(np.array(names)[order].tolist(), data[order], strict=True)
        ]
        marks = [edfio.EdfAnnotation(12, None, "onset"), edfio.EdfAnnotation(24, None, "offset")] * seizure
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        dated = {"recording": edfio.Recording(startdate=start.date()), "starttime": start.time()} if start else {}
        edfio.Edf(signals, annotations=marks, **dated).write(path)
        return path

    return make
