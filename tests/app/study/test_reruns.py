"""A rerun does only what has changed, and gives what a first run would."""

import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import interdep
from interdep.app.study.stages.evaluation import Evaluation
from interdep.framework.jobs.job import Job

QUICK = {"measures": ["correlation"], "window": 1, "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


@pytest.fixture
def work(monkeypatch):
    """Count each measure that is computed by recording, and each analysis that is run by patient."""
    counts, compute, analyse = Counter(), Job.run, Evaluation._run

    def computed(self, index, labels, *more, **named):
        counts.update((label, self.recording.name) for label in labels if not label.endswith("_chance"))
        return compute(self, index, labels, *more, **named)

    def analysed(self, item):
        counts[item[0].name, getattr(self, "name", None)] += 1
        return analyse(self, item)

    monkeypatch.setattr(Job, "run", computed)
    monkeypatch.setattr(Evaluation, "_run", analysed)
    return counts


@pytest.fixture
def cohort(write, work):
    write("data/p1/a.edf", 1), write("data/p2/b.edf", 2)
    study = interdep.run("data", "out", **QUICK)
    work.clear()
    return study


def tables(out):
    return {path.name: path.read_text() for path in Path(out).glob("*.csv")}


def test_an_unchanged_rerun_computes_nothing_and_leaves_its_tables_in_place(cohort, work):
    before = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.csv")}
    again = interdep.run("data", "out", **QUICK)
    assert not work
    assert {path: path.stat().st_mtime_ns for path in Path("out").glob("*.csv")} == before
    assert again.findings.equals(cohort.findings)


def test_another_count_of_groups_calls_no_measure_and_repeats_only_what_depends_on_the_groups(cohort, work):
    assert cohort.with_settings(clusters=2).clusters["cluster"].max() == 2
    done = {name for name, _ in work}
    assert "groups" in done
    assert not done & {"correlation", "signal_variance", "links", "values", "states", "onset", "common_signal"}
    work.clear()
    interdep.run("data", "out", clusters=2, **QUICK)
    assert not work  # the variant's results were kept


@pytest.mark.parametrize(("file", "patient"), [("data/p2/b.edf", "p2"), ("data/p3/c.edf", "p3")])
def test_a_changed_or_added_file_costs_only_its_own_patient(cohort, write, work, file, patient):
    write(file, 7)
    interdep.run("data", "out", overwrite=True, **QUICK)
    assert {whose for _, whose in work} == {Path(file).name, patient, None}
    interdep.run("data", "fresh", **QUICK)
    assert tables("out") == tables("fresh")


def test_a_changed_file_does_not_replace_the_main_result_without_overwrite(cohort, write):
    before = interdep.load("out/recordings/p2_b").load()
    write("data/p2/b.edf", 7)
    assert list(interdep.run("data", "out", **QUICK).skipped) == ["p2_b"]
    assert interdep.load("out/recordings/p2_b").identical(before)


def test_one_changed_measure_is_the_only_one_that_overwrite_computes_again(write, work):
    settings = {"window": 1, "workers": 1, "vary": "none"}
    interdep.run(write("a.edf"), "out", measures=["correlation", "band_power:band=4:8"], **settings)
    work.clear()
    interdep.run("a.edf", "out", measures=["correlation", "band_power:band=8:13"], overwrite=True, **settings)
    assert {name for name, whose in work if whose == "a.edf"} == {"band_power"}


def test_edited_tables_reach_the_results_without_computing_a_measure(write, work):
    write("a.edf", seizure=False)
    settings = QUICK | {"events": "events.csv", "regions": "regions.csv"}
    for onset, region in ((12, "front"), (8, "back")):
        Path("events.csv").write_text(f"onset,offset\n{onset},24\n")
        Path("regions.csv").write_text(f"channel,region\nA1,{region}\nA2,{region}\n")
        work.clear()
        study = interdep.run("a.edf", "out", **settings)
    # The checks' chance levels follow the new onset, and each store holds the variance.
    assert {name for name, whose in work if whose == "a.edf"} <= {"signal_variance"}
    assert (study.onsets["onset"].item(), set(study.values.query("level == 'region'")["item"])) == (8, {"back"})
    interdep.run("a.edf", "fresh", **settings)
    assert tables("out") == tables("fresh")


def test_a_deleted_table_and_a_damaged_or_deleted_cache_are_made_again(cohort):
    before = tables("out")
    Path("out/clusters.csv").unlink()
    for number, path in enumerate(sorted(each for each in Path("out/.interdep-cache").rglob("*") if each.is_file())):
        if number % 3 == 0:
            path.write_bytes(path.read_bytes()[:-3])
    interdep.run("data", "out", **QUICK)
    assert tables("out") == before
    shutil.rmtree("out/.interdep-cache")
    pd.testing.assert_frame_equal(interdep.open_study("out").findings, cohort.findings)


def test_the_cache_keeps_nothing_of_a_patient_who_has_left(cohort, write):
    write("data/p3/c.edf", 3)
    interdep.run("data", "out", **QUICK)
    shutil.rmtree("data/p3")
    interdep.run("data", "out", **QUICK), interdep.run("data", "fresh", **QUICK)
    kept, fresh = ({path.name for path in Path(each, ".interdep-cache").glob("*/*")} for each in ("out", "fresh"))
    assert kept == fresh
