"""A section is one class, and every output shows what it says."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import interdep
from interdep.analytics.verdicts import Verdict
from interdep.app import sections
from interdep.app.writers.methods import cite
from interdep.app.writers.section import Finding, Section, Table

QUICK = {"measures": ["correlation"], "window": 1, "sfreq": 128, "vary": "none"}
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


class Loudest(Section):
    name, title = "loudest", "The loudest channel"
    tables = (Table("loudness", "Each channel's variance.", ["channel", "variance"]),)

    def __init__(self, patient):
        self.variance = patient.recordings[0].raw["signal_variance"].mean("time").to_series()

    def frames(self):
        return {"loudness": self.variance.rename("variance").reset_index()}

    def findings(self):
        return [Finding("Loudest", f"{self.variance.idxmax()} is the loudest.", Verdict("firm", "Plainly so"))]

    def methods(self):
        return [f"We compared variances{cite('Fisher (1918)')}."]


@pytest.fixture
def cohort(tmp_path, signals, monkeypatch, page_of):
    """Two patients, whose ictal phases are too short for reliable groups."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["one", "two"]):
        Path("data", name).mkdir(parents=True)
        groups = np.repeat([0, 1, 2], 4)
        np.save(f"data/{name}/{name}.npy", signals(groups, groups, seed=seed) * np.arange(1, 13)[:, None])
    Path("marks.csv").write_text("file,onset,offset\none.npy,17,24\ntwo.npy,17,24\n")


def test_a_new_section_reaches_every_output(cohort, monkeypatch, capsys, text_of):
    monkeypatch.setattr(sections, "OF_A_PATIENT", [Loudest, *sections.OF_A_PATIENT])
    interdep.run("data/one/one.npy", "alone", **QUICK)
    assert "Loudest [Plainly so] ch12 is the loudest." in capsys.readouterr().out
    study = interdep.run("data", "out", **QUICK)
    assert (list(study.loudness), len(pd.read_csv("out/loudness.csv"))) == (["channel", "variance", "patient"], 24)
    report, index = (Path("out", name).read_text("utf-8") for name in ("patients/two/report.html", "index.html"))
    assert "ch12 is the loudest." in text_of(report, "findings")
    assert text_of(index, "patients").count("Loudest Plainly so") == 2
    assert all(re.search(r"variances \[(\d+)\].*\[\1\] Fisher", text_of(page, "methods")) for page in (report, index))


def test_rows_for_a_table_that_is_not_declared_are_an_error(cohort, monkeypatch):
    monkeypatch.setattr(sections, "OF_A_PATIENT", [type("Forgetful", (Loudest,), {"tables": ()})])
    with pytest.raises(TypeError, match=r"loudness.*declares no such Table"):
        interdep.run("data/one/one.npy", "out", **QUICK)


def test_all_outputs_give_the_same_verdict(cohort, capsys, text_of):
    study = interdep.run("data", "out", events="marks.csv", **QUICK)
    ictal = study.phases.query("phase == 'ictal' and patient == 'one'").iloc[0]
    assert (ictal["verdict"], ictal["caution"], study.patients["groups_ictal"][0]) == (
        "distinct",
        "few windows",
        "distinct",
    )
    report, index = (Path("out", name).read_text("utf-8") for name in ("patients/one/report.html", "index.html"))
    in_a_cohort = capsys.readouterr().out
    alone = interdep.run("data/one/one.npy", "alone", seizures=[(17, 24)], **QUICK)
    texts = [text_of(report, "findings"), text_of(report, "groups"), text_of(index, "patients")]
    texts += [in_a_cohort, capsys.readouterr().out, repr(alone)]
    assert ["Distinct groups, few windows" in text for text in texts] == [True] * 6
