import textwrap
from dataclasses import dataclass, make_dataclass
from typing import Literal

import numpy as np
import pytest

import interdep
from interdep.framework.measures import registry
from interdep.framework.measures.registry import as_measure, load_plugin_file

pytestmark = pytest.mark.usefixtures("fresh_registry")

MEASURE = """
@dataclass(frozen=True)
class Mine(interdep.Measure):
    gain: float = 1.0
    name = "mine"
    def compute(self, window):
        return self.gain * np.corrcoef(window.data)
"""
HOOK = """
@interdep.hookimpl
def interdep_measures():
    return [Mine]
"""


@dataclass(frozen=True)
class Knobs(interdep.Measure):
    max_lag: int = 3
    band: tuple[float, float] | None = None
    mode: Literal["fast", "exact"] = "fast"
    strict: bool = False
    tag: str | None = None

    name = "many_knobs"

    def compute(self, window):
        return np.corrcoef(window.data)


def test_a_registered_measure_is_listed_and_runs_by_name(lag_one, short_recording):
    assert interdep.register(lag_one) is lag_one
    row = interdep.measures().loc["lag_one"]
    assert (row.directed, row.kind, row.summary) == (True, "pair", lag_one.__doc__)
    assert list(interdep.compute(short_recording, "lag_one")) == ["lag_one"]


def test_look_ups_ignore_case_and_dashes_and_the_variable_keeps_the_declared_name(short_recording):
    interdep.register(Knobs)
    assert as_measure("Many-KNOBS:Max-Lag=5") == interdep.measure(" many-Knobs", max_lag=5) == Knobs(max_lag=5)
    assert list(interdep.compute(short_recording, ["MANY-KNOBS"])) == ["many_knobs"]


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(interdep.InputError, match=r"no measure 'corelation'\. Did you mean 'correlation'"):
        interdep.measure("corelation")


def test_a_taken_name_is_refused_whatever_its_spelling():
    thief = type("Thief", (Knobs,), {"name": "SOM-SI"})
    with pytest.raises(interdep.InputError, match="Thief cannot be named 'SOM-SI': SomSi from interdep"):
        interdep.register(thief)


def test_running_a_definition_again_replaces_it():
    first, second = (type("Cell", (Knobs,), {"name": "cell"}) for _ in range(2))
    interdep.register(first)
    interdep.register(second)
    assert type(interdep.measure("cell")) is second


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("band=8:13,strict=true", {"band": (8.0, 13.0), "strict": True}),
        ("band=(8,13), mode=exact", {"band": (8.0, 13.0), "mode": "exact"}),
        ("band=none,max_lag=1e1", {"max_lag": 10}),
        ("tag=007", {"tag": "007"}),
        ("tag=7", {"tag": "7"}),
    ],
)
def test_parameters_are_read_from_text_as_their_annotations_say(text, expected):
    interdep.register(Knobs)
    assert as_measure(f"many_knobs:{text}") == Knobs(**expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maxlag=2", "there is no parameter 'maxlag'. Did you mean 'max_lag'"),
        ("max_lag=2.5", "max_lag must be a whole number, not 2.5"),
        ("max_lag=true", "max_lag must be a whole number, not True"),
        ("strict=no", "strict must be True or False"),
        ("mode=slow", "mode must be 'fast' or 'exact'"),
        ("band=8", "band must be 2 values, each a number or None"),
        ("max_lag", "cannot read 'max_lag'"),
        ("max_lag=1,MAX-LAG=2", "cannot read"),
    ],
)
def test_a_bad_parameter_is_named_with_its_measure(text, message):
    interdep.register(Knobs)
    with pytest.raises(interdep.InputError, match=f"^many_knobs: {message}"):
        as_measure(f"many_knobs:{text}")


def test_an_instance_has_its_parameters_checked_too():
    with pytest.raises(interdep.InputError, match="max_lag must be a whole number"):
        as_measure(Knobs(max_lag="3"))


def test_a_label_cannot_leave_the_store():
    with pytest.raises(interdep.InputError, match="A label must start with a letter"):
        interdep.measure("correlation", label="../up")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Knobs(), "Give the class itself"),
        (type("Nameless", (interdep.Measure,), {}), 'Add name = "nameless"'),
        (type("Idle", (interdep.Measure,), {"name": "idle"}), "has no compute"),
        (type("Odd", (Knobs,), {"kind": "matrix"}), "Odd.kind must be one of"),
        (type("Odd", (Knobs,), {"range": (1, 0)}), r"Odd.range must be \(low, high\)"),
        (make_dataclass("Odd", [("directed", bool, True)], bases=(Knobs,), frozen=True), "without annotation"),
        (make_dataclass("Odd", [("label", str, "x")], bases=(Knobs,), frozen=True), "another name"),
    ],
)
def test_an_unsound_declaration_says_how_to_mend_it(given, message):
    with pytest.raises(interdep.InputError, match=message):
        interdep.register(given)


def test_a_package_offers_measures_through_its_entry_point(install):
    install("their-package", MEASURE + HOOK)
    origins = interdep.measures().origin
    assert (origins["mine"], origins["s"]) == ("their-package", "interdep")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed_anywhere", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        (MEASURE, "offers no measure"),
        (MEASURE + HOOK.replace("[Mine]", "Mine"), "must return a list"),
        (MEASURE + HOOK.replace("measures()", "measures(extra)"), "PluginValidationError"),
        (MEASURE + HOOK.replace("measures()", "measure()"), "unknown hook 'interdep_measure'"),
        (MEASURE.replace('"mine"', '"s"') + HOOK, "cannot be named 's'"),
    ],
    ids=range(7),
)
def test_a_broken_package_is_named_and_the_rest_still_work(install, source, cause):
    install("a-broken-one", source)
    install("sound-one", MEASURE + HOOK)
    with pytest.warns(interdep.PluginWarning, match=f"(?s)a-broken-one.*{cause}") as caught:
        origins = interdep.measures().origin
    assert len(caught) == 1
    assert (origins["mine"], origins["s"]) == ("sound-one", "interdep")


def test_a_warning_raised_as_an_error_loses_no_later_package(install):
    install("a-broken-one", "1 / 0")
    install("sound-one", MEASURE + HOOK)
    with pytest.raises(interdep.PluginWarning):
        interdep.measures()
    assert "mine" in interdep.measures().index


def test_an_interrupted_first_look_up_starts_again(monkeypatch):
    def interrupted(plugin):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(registry, "_offered_by", interrupted)
        with pytest.raises(KeyboardInterrupt):
            interdep.measures()
    assert "s" in interdep.measures().index


@pytest.mark.parametrize("ending", ["", HOOK, "interdep.register(Mine)"], ids=["bare", "hook", "register"])
def test_a_plugin_file_needs_only_to_define_its_measure(plugin_file, ending):
    load_plugin_file(plugin_file(MEASURE + ending))
    assert interdep.measures().origin["mine"] == "mine.py"
    assert as_measure("mine:gain=2").gain == 2.0


def test_a_plugin_file_is_read_anew_after_an_edit(plugin_file):
    for gain in (1.0, 2.0):
        load_plugin_file(plugin_file(MEASURE.replace("1.0", str(gain))))
        assert interdep.measure("mine").gain == gain


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\n1 / 0", "failed at line 5: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
        ("x = 1", "defines no subclass"),
    ],
)
def test_a_faulty_plugin_file_is_refused_with_the_cause(plugin_file, source, message):
    with pytest.raises(interdep.InputError, match=message):
        load_plugin_file(plugin_file(textwrap.dedent(source)))


def test_a_missing_plugin_file_is_refused(tmp_path):
    with pytest.raises(interdep.InputError, match="not a Python file that exists"):
        load_plugin_file(tmp_path / "absent.py")
