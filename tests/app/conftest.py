import html
import io
import re
from contextlib import chdir, redirect_stderr, redirect_stdout

import mne
import numpy as np
import pytest

import interdep
from interdep.app.commands.cli import main


@pytest.fixture(scope="session")
def command():
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        assert ended.value.code == 0

    return run


@pytest.fixture(scope="session")
def text_of():
    """Return the words of one section of a page."""

    def read(page, section):
        inside = re.search(rf'id="{section}".*?>(.*?)(<(section|details) id=|</main>)', page, re.DOTALL)[1]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", re.sub("</?bdi.*?>", "", inside))).split())

    return read


@pytest.fixture(scope="session")
def demo(tmp_path_factory, command):
    """The folder of one run of the demo."""
    folder = tmp_path_factory.mktemp("demo")
    with chdir(folder), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        command("demo")
    assert "Planted" in out.getvalue()
    assert errors.getvalue() == ""
    return folder / "demo-out"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory, command):
    """The file of a run in its folder. It, four channels and an annotation have hostile names. The last is flat."""
    file = tmp_path_factory.mktemp("hostile") / "<img src=x onerror=alert(2)>{{7}}$a_{_raw.fif"
    planted = interdep.simulate.seizure(9, phase_length=12).recording
    names = ["<script>alert(1)</script>", "=1+1", "$a_{", "$x^$&amp;<!--", *planted.channels[4:]]
    info = mne.create_info(names, planted.sfreq, "ecog")
    raw = mne.io.RawArray(planted.get_data() * (np.arange(9) < 8)[:, None], info, verbose="error")
    raw.set_annotations(
        mne.Annotations([24, 26, 36], 0, ["onset", "clinical onset</li><script>alert(3)</script>", "offset"])
    )
    raw.save(file, verbose="error")
    flags = ["-m", "eipr", "-m", "band_power", "--window", 1, "--surrogates", 3]
    command("run", file, "--out", file.parent, "--preictal", 12, "--onset-zone", "=1+1", *flags)
    return file
