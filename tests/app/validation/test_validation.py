import io
import re
from types import SimpleNamespace

import numpy as np
import pytest
from rich.console import Console

import interdep
from interdep.app.validation import checks, graef, table, validate
from interdep.app.validation.checks import Kind
from interdep.app.validation.formulas import autoregressive, dynamics, information, som, state_space
from interdep.plugins.autoregressive.measures import EIPR

NO_CHECKS = SimpleNamespace(TITLE="", SETTING="", checks=list)
FORMULAS = {
    state_space: ["s", "h", "n", "m", "l"],
    information: ["cir", "cer", "mcir", "te", "ctir"],
    som: ["som_si"],
    autoregressive: ["eipr", "pdc", "gpdc", "dtf", "ddtf", "granger"],
    dynamics: ["determinism", "d2", "pd2", "k2", "band_power"],
}
SPOILINGS = {
    "transposed": np.transpose,
    "in log10": lambda values: values / np.log(10),
    "over ten": lambda values: values / 10,
    "zero": np.zeros_like,
}


def run(width=80):
    console = Console(file=io.StringIO(), width=width)
    return validate(console), console.file.getvalue()


def test_all_five_papers_are_reproduced_within_80_columns():
    passed, text = run()
    assert passed, text
    for author in ("Arnhold", "Paluš", "Hegde", "Graef", "Mühlnickel"):
        assert author in text
    assert max(map(len, text.splitlines())) <= 80
    assert "…" not in text
    assert f"All {text.count(' ok')} checks passed." in text
    counts = [int(re.search(rf"Checks that {kind.value}: (\d+) of \1 passed", text)[1]) for kind in Kind]
    assert min(counts) > 0
    assert sum(counts) == text.count(" ok")


def test_a_transposed_measure_misses_the_printed_numbers(monkeypatch):
    right = EIPR._links
    monkeypatch.setattr(EIPR, "_links", lambda *arguments: right(*arguments).T)
    monkeypatch.setattr(table, "_PAPERS", [(graef, NO_CHECKS)])
    passed, text = run(width=200)
    assert not passed
    assert text.count("MISS") == 5
    assert "5 of 14 checks missed." in text
    assert "match a printed result: 8 of 12 passed" in text


@pytest.mark.parametrize(
    ("name", "spoiling"),
    [("s", "transposed"), ("h", "in log10"), ("n", "over ten"), ("som_si", "over ten"), ("pdc", "zero")],
)
def test_one_spoiled_measure_fails_the_validation(monkeypatch, name, spoiling):
    kind = type(interdep.measure(name))
    right = kind.compute
    monkeypatch.setattr(kind, "compute", lambda self, window: SPOILINGS[spoiling](right(self, window)))
    [formulas] = [formulas for _, formulas in table._PAPERS if name in FORMULAS[formulas]]
    monkeypatch.setattr(table, "_PAPERS", [(NO_CHECKS, formulas)])
    passed, text = run()
    assert not passed
    missed = [line.split()[0] for line in text.splitlines() if "MISS" in line]
    assert set(missed) == {name.upper().replace("_", "-")}


@pytest.mark.parametrize("formulas", FORMULAS, ids=lambda module: module.__name__.split(".")[-1])
@pytest.mark.parametrize("spoiling", ["transposed", "in log10"])
def test_every_check_of_a_formula_notices_a_wrong_scale_or_direction(monkeypatch, formulas, spoiling):
    right, seen = checks.compute, []

    def spoiled(recording, measure, **settings):
        result = right(recording, measure, **settings)
        values = result[measure.name].values
        values[0] = SPOILINGS[spoiling](values[0].copy())
        seen.append((measure.name, spoiling != "transposed" or (measure.kind != "channel" and measure.directed)))
        return result

    monkeypatch.setattr(som if formulas is som else checks, "compute", spoiled)
    missed = [not check.passed for check in formulas.checks()]
    assert missed == [changed for _, changed in seen]
    assert {name for name, _ in seen} == set(FORMULAS[formulas])


@pytest.mark.parametrize(
    ("judge", "good", "bad"),
    [
        (lambda ours: checks.close(Kind.PRINTED, "", 1, ours, 0.1), 0.95, 0.85),
        (lambda ours: checks.close_in_percent(Kind.PRINTED, "", 2, ours, 15), 2.25, 2.35),
        (lambda ours: checks.follows("", np.array([5.0, 1]), np.array([5, ours]), 0.1), 1, 0.85),
        (lambda ours: checks.above("", "", ours, 1), 1.1, 1),
        (lambda ours: checks.below("", "", ours, 1), 0.9, 1),
    ],
)
def test_a_value_outside_its_tolerance_or_nan_is_a_miss(judge, good, bad):
    assert [judge(ours).passed for ours in (good, bad, np.nan)] == [True, False, False]
