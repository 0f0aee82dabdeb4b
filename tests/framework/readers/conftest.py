import warnings

import edfio
import numpy as np
import pytest

from interdep import InputError, read


@pytest.fixture(scope="session")
def microvolts(noise):
    """Three channels of 1,000 samples, with two decimals."""
    data = np.round(20 * noise(3, 1000), 2)
    data.flags.writeable = False
    return data


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, exactly as given."""

    def to_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture
def edf(tmp_path, noise):
    """Write noise as an EDF file with edfio. `marks` are (onset, duration, text)."""

    def to_file(name="rec.edf", labels=("Fp1", "Fp2", "C3"), marks=(), sfreq=100, seconds=10, **options):
        rates = np.broadcast_to(sfreq, len(labels)).tolist()
        signals = [
            edfio.EdfSignal(noise(1, round(rate * seconds), seed)[0], rate, label=label, physical_dimension="uV")
            for seed, (label, rate) in enumerate(zip(labels, rates, strict=True))
        ]
        annotations = [edfio.EdfAnnotation(*mark) for mark in marks] or None
        edfio.Edf(signals, annotations=annotations, **options).write(tmp_path / name)
        return tmp_path / name

    return to_file


@pytest.fixture(scope="session")
def said():
    """Read a source, and return every word that reaches the user, with the recording unless it was refused."""

    def attempt(source, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                recording = read(source, **options)
                recording.get_data(0, 100 / recording.sfreq)
                words = [repr(recording), *recording.channels, *recording.notes, str(recording.left_out)]
            except InputError as error:
                recording, words = None, [str(error)]
        assert all(each.category.__name__ == "DataWarning" for each in caught), caught[0]
        assert all(each.message.message.code for each in caught)
        assert recording is None or all(note.code for note in recording.notes)
        return recording, "\n".join([*words, *(str(each.message) for each in caught)])

    return attempt
