"""A run changes only what it wrote, and replaces its findings whole or not at all."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import interdep
from interdep.app.study import patient_run
from interdep.app.study.opening import report_folder

QUICK = {"measures": ["correlation"], "window": 1, "vary": "none", "workers": 1}
SETTINGS = {"lag": 1}


def tables():
    return {path.name: path.read_text() for path in Path("out").glob("*.csv")}


@pytest.fixture
def cohort(write):
    write("data/p1/r.edf", 1), write("data/p2/r.edf", 2)
    return interdep.run("data", "out", clusters=3, **QUICK)


def test_the_users_own_files_stay(write):
    write("r.edf")
    own = {"settings.toml": "# mine\ninputs = ['r.edf']\n", "seizures.csv": "mine", "index.html": "mine"}
    for _ in range(2):
        for name, text in own.items() if Path("clusters.csv").exists() else list(own.items())[:1]:
            Path(name).write_text(text)
        interdep.run(config="settings.toml", **QUICK)
    assert {name: Path(name).read_text() for name in own} == own
    assert "correlation" in Path("settings.used.toml").read_text()


def test_a_refused_or_stopped_run_leaves_the_earlier_findings_whole(cohort, write, monkeypatch):
    before = tables()
    write("data/p0/r.edf", 3)
    with pytest.raises(interdep.InputError, match="overwrite"):
        interdep.run("data", "out", **QUICK | {"window": 2})
    assert tables() == before

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(patient_run, "write_checks", stop)
    with pytest.raises(KeyboardInterrupt):
        interdep.run("data/p1", "out", clusters=2, **QUICK)
    assert tables() == before
    with pytest.raises(interdep.InputError, match="unfinished"):
        report_folder(Path("out"))


def test_a_study_keeps_its_tables_and_what_is_left_over_is_named(cohort, capsys):
    shutil.rmtree("data/p2")
    Path("data/p1/r.edf").rename("data/p1/renamed.edf")
    interdep.run("data", "out", clusters=2, **QUICK)
    assert (cohort.clusters["cluster"].max(), set(cohort.clusters["patient"])) == (3, {"p1", "p2"})
    assert sorted(path.name for path in Path("out/recordings").iterdir()) == ["p1_renamed", "p2_r"]
    assert "in no table: p2_r" in capsys.readouterr().out


def test_saved_settings_name_every_measure_of_the_tables_and_every_default(write):
    interdep.run(write("r.edf"), "out", **QUICK | {"measures": ["coherence"]})
    first = interdep.run("r.edf", "out", **QUICK)
    again = interdep.run(config="out/settings.toml", out="again")
    assert again.clusters.equals(first.clusters)
    assert {"interdep_settings = 3", 'clusters = "best"'} <= set(Path("out/settings.toml").read_text().splitlines())


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_verdicts_do_not_depend_on_a_measures_scale(write, scale):
    def scaled(a, b):
        return scale * abs(np.corrcoef(a, b)[0, 1])

    recording = interdep.read(write("r.edf", order=slice(8)))
    results = (interdep.compute(recording, each, window=1, chance=True, workers=1) for each in (scaled, "correlation"))
    assert [interdep.analyze(each).phases["verdict"][0] for each in results] == ["distinct"] * 2


def test_a_store_notices_an_edit_to_a_dict_that_the_function_reads(write, monkeypatch):
    def lagged(a, b):
        return np.corrcoef(np.roll(a, SETTINGS["lag"]), b)[0, 1]

    recording = interdep.read(write("r.edf", order=slice(2)))
    interdep.compute(recording, lagged, store="r.zarr", workers=1)
    monkeypatch.setitem(SETTINGS, "lag", 2)
    with pytest.raises(interdep.InputError, match="overwrite"):
        interdep.compute(recording, lagged, store="r.zarr", workers=1)


def test_analyze_gives_the_findings_of_run(write):
    study = interdep.run(write("r.edf"), "out", **QUICK)
    in_memory = interdep.compute(interdep.read("r.edf"), "correlation", window=1, chance=True)
    for result in (interdep.load("out"), in_memory):
        again = interdep.analyze(result)
        assert again.clusters.equals(study.clusters)
        assert again.phases["verdict"].equals(study.phases["verdict"])


def test_a_rerun_that_is_refused_before_it_computes_leaves_the_study_readable(write):
    study = interdep.run(write("r.edf"), "out", **QUICK)
    with pytest.raises(interdep.InputError, match="ZZ"):
        interdep.run("r.edf", "out", exclude="ZZ", overwrite=True, **QUICK)
    assert interdep.open_study("out").findings.equals(study.findings)
