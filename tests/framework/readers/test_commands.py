"""Messy files through `interdep info` and `interdep run`."""

import datetime

import edfio
import numpy as np
import pandas as pd
import pytest

import interdep
from interdep.app.commands.cli import main

pytestmark = pytest.mark.filterwarnings("default::interdep.DataWarning")


@pytest.fixture
def command(capsys):
    """Run the command, and return its exit code with all that it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_info_shows_what_is_kept_and_left_out_and_which_labels_were_taken(command, edf):
    code, words = command("info", edf(labels=["G1", "G2", "EKG", "-"], marks=[(2, 3, "sz")]))
    assert code == 0
    assert words.splitlines()[:4] == [
        "rec.edf: 2 channels, 100 Hz, 10 s, seizure at 2 s to 5 s",
        "  Channels: G1, G2",
        "  Left out (ECG): EKG.",
        "  Left out (a placeholder): -.",
    ]
    assert "--channels" in words
    assert "Electrodes: G (2)" in words
    assert '"sz" at 2 s lasting 3 s' in words


def test_info_shows_the_channels_before_it_asks_about_ambiguous_seizures(command, edf):
    code, words = command("info", edf(marks=[(2, 0, "possible sz onset")]))
    assert code == 1
    assert words.startswith("rec.edf: 3 channels, 100 Hz, 10 s\n  Channels: Fp1, Fp2, C3\nNothing suspect")
    assert '"possible sz onset" at 2 s' in words
    assert "--seizure" in words


def test_a_burst_of_nan_in_a_filtered_table_spoils_one_channel_in_one_window(command, tmp_path, noise, no_report):
    frame = pd.DataFrame(noise(8, 6000).T, columns=[f"G{i}" for i in range(8)]).assign(G0=0.0, EKG=1.5)
    frame.loc[2300:2400, "G3"] = np.nan
    frame.set_axis(frame.index / 250).to_csv(tmp_path / "t.csv", sep=";", decimal=",", encoding="utf-16")
    flags = ["-m", "correlation", "--notch", 50, "--band", "1:40", "--reference", "average"]
    code, words = command("run", tmp_path / "t.csv", "--out", tmp_path / "out", *flags)
    assert code == 0, words
    spoiled = np.zeros((6, 8), dtype=bool)
    spoiled[:, 0] = spoiled[2, 3] = True
    pairs = ~np.eye(8, dtype=bool)
    values = interdep.load(tmp_path / "out")["correlation"].values
    np.testing.assert_array_equal(np.isnan(values) & pairs, (spoiled[:, :, None] | spoiled[:, None]) & pairs)


def test_the_patient_and_the_date_reach_nothing_that_is_printed_or_written(command, edf, tmp_path):
    path = edf(
        labels=[f"G{i}" for i in range(6)],
        marks=[(1, 0, "Family_Given wakes up"), (12, 8, "sz")],
        seconds=32,
        patient=edfio.Patient(code="MRN4711", name="Family_Given", birthdate=datetime.date(1961, 3, 2)),
        recording=edfio.Recording(startdate=datetime.date(2019, 8, 7)),
    )
    out = tmp_path / "out"
    words = command("info", path)[1] + command("run", path, "--out", out, "-m", "correlation")[1]
    assert (out / "report.html").is_file()
    words += "".join(file.read_text("latin-1") for file in out.rglob("*") if file.is_file())
    secrets = ["MRN4711", "Family_Given", "MAR-1961", "1961-03", "AUG-2019", "2019-08", "07.08.19"]
    assert not [secret for secret in secrets if secret in words]
