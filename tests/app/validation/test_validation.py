import io

import numpy as np
import pytest
from rich.console import Console

from interdep.app.validation import checks, graef, table, validate
from interdep.plugins.autoregressive.measures import EIPR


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


def test_a_transposed_measure_is_a_miss(monkeypatch):
    right = EIPR._links
    monkeypatch.setattr(EIPR, "_links", lambda *arguments: right(*arguments).T)
    monkeypatch.setattr(table, "_PAPERS", (graef,))
    passed, text = run(width=200)
    assert not passed
    assert text.count("MISS") == 5
    assert "5 of 14 checks missed." in text


@pytest.mark.parametrize(
    ("judge", "good", "bad"),
    [
        (lambda ours: checks.close("", 1, ours, 0.1), 0.95, 0.85),
        (lambda ours: checks.close_in_percent("", 2, ours, 15), 2.25, 2.35),
        (lambda ours: checks.above("", "", ours, 1), 1.1, 1),
        (lambda ours: checks.below("", "", ours, 1), 0.9, 1),
    ],
)
def test_a_value_outside_its_tolerance_or_nan_is_a_miss(judge, good, bad):
    assert [judge(ours).passed for ours in (good, bad, np.nan)] == [True, False, False]
