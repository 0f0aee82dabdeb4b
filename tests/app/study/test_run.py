"""Whole runs on a patient and on a cohort."""

from pathlib import Path

import pandas as pd
import pytest

import interdep
from interdep.app.commands.cli import main
from interdep.framework.jobs.job import Job

QUICK = {"measures": ["correlation"], "window": 1, "vary": "none"}
FLAGS = ["-m", "correlation", "--window", "1"]
ELECTRODES = {frozenset(f"{electrode}{contact}" for contact in range(1, 5)) for electrode in "ABC"}


def tables(out):
    return {path.name: path.read_text() for path in Path(out).glob("*.csv")}


def members(study, phase, patient=None):
    rows = study.clusters.query("phase == @phase and patient == @patient" if patient else "phase == @phase")
    return {frozenset(group["channel"]) for _, group in rows.groupby("cluster")}


@pytest.fixture
def computed(monkeypatch):
    """Count the chunks that are computed, and stop the run at the one numbered `computed.stop_at`."""
    compute = Job.run

    def counted(self, *arguments, **more):
        counted.chunks += 1
        if counted.chunks == counted.stop_at:
            raise KeyboardInterrupt
        return compute(self, *arguments, **more)

    counted.chunks, counted.stop_at = 0, None
    monkeypatch.setattr(Job, "run", counted)
    return counted


def test_a_patients_files_are_pooled_by_name_with_the_seizure_as_the_unit(write):
    for seed in range(6):
        write(f"p/{seed}.edf", seed, order=slice(None, None, 1 if seed % 2 else -1))
    write("p/rest.edf", 9, seizure=False)
    study = interdep.run("p", "out", **QUICK)

    assert members(study, "preictal") == members(study, "interictal") == ELECTRODES != members(study, "ictal")
    onset = study.change.query("phase_a == 'preictal' and phase_b == 'ictal'").iloc[0]
    assert (onset["unit"], onset["p"]) == ("seizures", 1 / 32)
    assert (study.seizures["adjusted_rand"] == 1).all()
    assert len(study.seizures) == 2 * 15
    assert (study.change_by_seizure["p"] <= 0.05).sum() == 6
    assert len(list(Path("out/recordings").glob("*/result.zarr"))) == 7


def test_the_tables_have_their_columns_and_then_the_patient(write):
    study = interdep.run([write("a.edf"), write("b.edf", 1)], "out", **QUICK)
    for name, first in {
        "phases": "measure phase windows stability chance_stability p_coupled border evenness verdict summary",
        "change": "measure phase_a phase_b moved p p_holm unit",
        "links": "measure phase source target value chance p significant",
        "contrast": "measure phase_a phase_b mean_a mean_b difference low high",
        "seizures": "measure phase seizure_a seizure_b adjusted_rand",
    }.items():
        columns = list(getattr(study, name))
        assert (columns[: len(first.split())], columns[-1]) == (first.split(), "patient")


def test_links_csv_is_what_links_returns(write):
    study = interdep.run(write("a.edf"), "out", measures=["correlation", "eipr"], window=1)
    result = interdep.load("out")
    expected = interdep.links(
        result[["correlation", "correlation_chance", "eipr", "eipr_chance"]], phases=interdep.phases(result)
    )
    pd.testing.assert_frame_equal(study.links, expected, check_dtype=False, rtol=1e-7)


def test_patients_are_never_pooled(write):
    other = [f"{electrode}{contact}" for contact in range(1, 5) for electrode in "ABC"]
    for seed in range(2):
        write(f"all/one/{seed}.edf", seed), write(f"all/two/{seed}.edf", 2 + seed, names=other)
    cohort, alone = interdep.run("all", "both", **QUICK), interdep.run("all/one", "one", **QUICK)

    assert members(cohort, "preictal", "one") == ELECTRODES != members(cohort, "preictal", "two")
    for name in ("clusters", "phases", "links", "contrast"):
        pd.testing.assert_frame_equal(getattr(cohort, name).query("patient == 'one'"), getattr(alone, name))
    assert list(cohort.patients["seizures"]) == [2, 2]
    assert cohort.cohort["difference"].item() == pytest.approx(cohort.contrast["difference"].mean())
    assert cohort.cohort["patients"].item() == 2


def test_a_stopped_run_resumes_and_its_settings_repeat_it(write, computed, monkeypatch):
    for seed in range(4):
        write(f"all/p{seed % 2}/{seed}.edf", seed)
    settings = QUICK | {"band": (1, None), "clusters": 2, "exclude": "C4", "seed": 3, "workers": 1}
    interdep.run("all", "whole", **settings)
    total, computed.chunks, computed.stop_at = computed.chunks, 0, computed.chunks // 2 + 1
    with pytest.raises(KeyboardInterrupt):
        interdep.run("all", "stopped", **settings)
    interdep.run("all", "stopped", **settings)
    assert computed.chunks == total + 1

    monkeypatch.chdir("whole")
    interdep.run(config="settings.toml", out="../again")
    assert tables(".") == tables("../stopped") == tables("../again")
    assert interdep.run(config="../again/settings.toml", clusters=3).clusters["cluster"].max() == 3


def test_a_new_file_computes_only_itself(write, computed):
    settings = QUICK | {"workers": 1}  # chunks are counted in this process
    interdep.run(write("p/a.edf"), "out", **settings)
    each = computed.chunks
    for count, name in enumerate("bc", 2):
        write(f"p/{name}.edf", count)
        study = interdep.run("p", "out", **settings)
        assert (computed.chunks, study.clusters_by_seizure["seizure"].max()) == (count * each, count)


def test_a_cohort_finishes_around_its_faults_and_names_each(write, capsys):
    for seed in range(2):
        write(f"all/good/{seed}.edf", seed)
    cut = write("all/good/cut.edf")
    cut.write_bytes(cut.read_bytes()[:900])
    write("all/good/scalp.edf", 7, names=[f"X{number}" for number in range(1, 13)])
    write("all/quiet/rest.edf", seizure=False)
    with pytest.raises(SystemExit) as ended:
        main(["run", "all", "--out", "out", *FLAGS])

    errors, inputs = " ".join(capsys.readouterr().err.split()), pd.read_csv("out/inputs.csv")
    assert ended.value.code == 3
    assert "cut.edf" in errors
    assert "good_scalp: It has another montage" in errors
    assert "quiet: No recording has a seizure" in errors
    assert [Path(path).name for path in inputs.query("kind == 'left out'")["path"]] == ["cut.edf", "scalp.edf"]
    assert pd.read_csv("out/patients.csv")[["recordings", "seizures"]].values.tolist() == [[2, 2], [1, 0]]
    assert set(pd.read_csv("out/clusters.csv").query("patient == 'quiet'")["phase"]) == {"interictal"}


def test_a_part_of_a_recording_keeps_its_times(write):
    study = interdep.run(write("a.edf"), "out", start=2, stop=22, **QUICK)
    assert interdep.load("out")["time"].values[[0, -1]].tolist() == [2.5, 21.5]
    assert study.phases[["phase", "windows"]].values.tolist() == [["preictal", 10], ["ictal", 10]]


def test_the_first_measure_named_leads_among_earlier_ones(write):
    interdep.run(file := write("a.edf"), "out", **QUICK)
    study = interdep.run(file, "out", measures=["correlation@white"], window=1)
    assert list(study.clusters["measure"].unique()) == ["correlation_white", "correlation"]


def test_no_chance_tests_no_link_and_no_coupling(write):
    interdep.run(file := write("a.edf"), "out", **QUICK)
    study = interdep.run(file, "out", chance=False, **QUICK)
    assert study.links is None
    assert set(study.phases["verdict"]) == {"untested"}


def test_one_list_of_seizures_is_not_given_to_several_recordings(write):
    files = [write("a.edf", seizure=False), write("b.edf", 1, seizure=False)]
    Path("events.csv").write_text("onset,offset\n12,24\n")
    for marks in ({"seizures": [(12, 24)]}, {"events": "events.csv"}):
        with pytest.raises(interdep.InputError, match="which of several recordings"):
            interdep.run(files, "out", **marks, **QUICK)
    Path("events.csv").write_text("file,onset,offset\nb.edf,12,24\n")
    assert set(interdep.run(files, "out", events="events.csv", **QUICK).phases["phase"]) == {
        "interictal",
        "preictal",
        "ictal",
    }


@pytest.mark.parametrize(("setting", "cause"), [({"windw": 2}, "window"), ({"window": "long"}, "cannot be 'long'")])
def test_a_wrong_setting_is_refused_before_any_work(write, setting, cause):
    with pytest.raises(interdep.InputError, match=cause):
        interdep.run(write("a.edf"), "out", **setting)
    assert not Path("out").exists()
