"""What release 3818082 stored still opens, and what it offered still works and gives the same numbers."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import interdep
from interdep.app.report.traces import load_traces

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "3818082.json").read_text())
today = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE / "3818082", tmp_path / "out")


def test_the_stored_folder_loads_with_the_same_values(folder):
    found = today.stored_values(folder)
    assert found.keys() == PINNED["stored"].keys()
    for name, (shape, weighted_sum) in PINNED["stored"].items():
        assert found[name] == [shape, pytest.approx(weighted_sum, rel=1e-12)], name
    assert load_traces(interdep.load(folder), folder).keys() == {"whole", "onset"}


def test_the_stored_folder_gives_a_report_with_its_own_settings(folder):
    assert today.command("report", folder) == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "simulated.npy" in page
    assert "postictal" in page


@pytest.mark.parametrize("name", PINNED["values"])
def test_a_measure_gives_the_released_values(name):
    expected = np.array(PINNED["values"][name])
    np.testing.assert_allclose(today.measure_values(name), expected, rtol=1e-5, atol=1e-6 * np.nanmax(np.abs(expected)))


def test_the_analyses_return_the_released_numbers():
    found = today.analyses()
    for name, expected in PINNED["analyses"].items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-5, atol=1e-6, err_msg=name)


def test_every_public_name_keeps_its_parameters_in_order():
    found = today.signatures()
    assert PINNED["signatures"].keys() - found.keys() == set()
    for name, released in PINNED["signatures"].items():
        if released is None:
            continue
        positional = [each for each in released if "POSITIONAL" in each[1]]
        assert [each[:2] for each in found[name][: len(positional)]] == [each[:2] for each in positional], name
        now = {parameter: (kind, default) for parameter, kind, default in found[name]}
        for parameter, _, default in released:
            assert default in (None, now.pop(parameter)[1]), (name, parameter)
        assert [new for new, (kind, default) in now.items() if default is None and "VAR" not in kind] == [], name


def test_every_measure_keeps_its_parameters_and_defaults():
    found = today.measure_parameters()
    for name, released in PINNED["parameters"].items():
        assert list(found[name].items())[: len(released)] == list(released.items()), name


def test_every_command_keeps_its_flags():
    found = today.flags()
    for name, released in PINNED["flags"].items():
        assert set(released) <= set(found[name]), name


def test_a_run_writes_the_released_files_columns_and_values(tmp_path, folder):
    written = today.write_folder(tmp_path / "new")
    assert set(PINNED["files"]) <= set(written["files"])
    for name, columns in PINNED["columns"].items():
        assert list(pd.read_csv(tmp_path / "new" / name).columns)[: len(columns)] == columns, name
    old, new = interdep.load(folder), interdep.load(tmp_path / "new")
    for name in ("h", "band_power", "som_si", "som_si_weights", "signal_variance", "time"):
        np.testing.assert_allclose(new[name], old[name], rtol=1e-5, atol=1e-6, err_msg=name)
    assert {"h_p", "band_power_p", "som_si_p"} <= set(new.data_vars)
