import functools
import importlib
import sys

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.measures.registry import load_plugin_file

pytestmark = pytest.mark.usefixtures("fresh_registry")


def alike(source, target):
    """Absolute correlation."""
    return abs(np.corrcoef(source, target)[0, 1])


def leads(source, target, lag: int = 1):
    return abs(np.corrcoef(source[:-lag], target[lag:])[0, 1])


def crossings(signal, sfreq, *, level=0.0):
    signal -= signal.mean() + level
    return np.count_nonzero(np.diff(signal > 0)) * sfreq / len(signal)


def literal(function, data, shift=0):
    return np.array([[function(np.roll(a, shift), b) for b in data] for a in data])


def counting(function):
    calls = []
    return functools.wraps(function)(lambda source, target: calls.append(1) or function(source, target)), calls


def test_a_function_of_two_signals_gives_source_by_target_and_stays_itself(short_recording):
    assert interdep.register(leads) is leads
    measures = ["leads", "leads:lag=3,label=late"]
    result = interdep.compute(short_recording, measures, chance=True, chance_source="rotation", surrogates=19)
    data, off = short_recording.get_data(4, 8), ~np.eye(3, dtype=bool)
    np.testing.assert_allclose(result["leads"][1], literal(leads, data))
    np.testing.assert_allclose(result["late"][1], literal(functools.partial(leads, lag=3), data))
    np.testing.assert_allclose(result["leads_chance"][1].values[off], literal(leads, data, 128 // 3)[off])
    assert np.isfinite(result["leads_p"].values[:, off]).all()
    assert (result["late"].attrs["parameters"], result["late"].attrs["directed"]) == ({"lag": 3}, True)
    with pytest.raises(interdep.InputError, match="lag must be a whole number"):
        interdep.measure("leads", lag=1.5)


def test_a_function_of_one_signal_is_given_the_rate_and_its_own_copy(short_recording):
    interdep.register(name="rate", unit="Hz")(crossings)
    result = interdep.compute(short_recording, [crossings, "rate@white", "correlation"])
    expected = [crossings(row, 32) for row in short_recording.get_data(0, 4)]
    np.testing.assert_allclose(result["rate"][0], expected)
    assert (result["rate"].attrs["unit"], result["rate"].attrs["parameters"]) == ("Hz", {"level": 0.0})
    assert (result["rate_white"] > result["rate"]).all()


def test_an_undeclared_function_that_is_symmetric_is_found_to_be(short_recording):
    result = interdep.compute(short_recording, alike, chance=True)
    assert (result["alike"].attrs["directed"], result["alike"].attrs["summary"]) == (False, "Absolute correlation.")
    np.testing.assert_allclose(result["alike"], interdep.compute(short_recording, "correlation")["correlation"])


def test_a_direction_that_shows_only_late_is_kept_and_warned_of(noise):
    data = noise(3, 32 * 16)
    data[0, 32:64] += 1000  # in a window that is not tried beforehand

    def rarely(source, target):
        return alike(source, target) + (source.mean() > 500)

    with pytest.warns(interdep.DataWarning, match="Register it with directed=True"):
        values = interdep.compute(interdep.Recording(data, 32), rarely, window=1, workers=1)["rarely"].values
    assert values[1, 0, 1] - values[1, 1, 0] == pytest.approx(1)


def test_a_false_promise_of_symmetry_is_refused(short_recording):
    interdep.register(leads, name="mirrored", directed=False)
    for use in (interdep.check_measure, functools.partial(interdep.compute, short_recording)):
        with pytest.raises(interdep.InputError, match=r"mirrored: .*directed=True"):
            use("mirrored")


@pytest.mark.parametrize(("directed", "links"), [(True, 6), (False, 3)])
def test_chance_takes_one_further_call_for_each_link(short_recording, directed, links):
    counted, calls = counting(alike)
    interdep.register(counted, directed=directed)
    interdep.compute(short_recording, counted)
    plain = len(calls)
    interdep.compute(short_recording, counted, chance=True)
    assert len(calls) - 2 * plain == 6 * links


def test_a_formula_that_fails_on_equal_signals_leaves_only_the_diagonal_empty(short_recording):
    def nearness(source, target):
        return 1 / float(np.abs(source - target).sum())

    values = interdep.compute(short_recording, nearness)["nearness"]
    np.testing.assert_array_equal(values[0].isnull(), np.eye(3, dtype=bool))


@pytest.mark.parametrize("function", [alike, leads, crossings, functools.partial(leads, lag=2)], ids=range(4))
def test_sound_functions_pass_check_measure(function):
    assert interdep.check_measure(function) is None


@pytest.mark.parametrize(
    ("function", "traits", "message"),
    [
        (lambda a, b: 0, {}, "A lambda has no name"),
        (lambda a, b, c: 0, {"name": "x"}, r"must take \(source, target\) or \(signal\)"),
        (lambda a, b, unit=1: 0, {"name": "x"}, "argument 'unit', a name that interdep uses"),
        (alike, {"direced": True}, "Did you mean 'directed'"),
        (alike, {"range": 1}, r"range must be \(low, high\)"),
        (alike, {"name": "h"}, "cannot be named 'h'"),
        ("alike", {}, r"register\(name='alike'\)"),
        (interdep.Measure, {"directed": True}, "Set directed in the class"),
    ],
)
def test_what_cannot_be_a_measure_is_refused_with_the_remedy(function, traits, message):
    with pytest.raises(interdep.InputError, match=message):
        interdep.register(function, **traits)


@pytest.mark.parametrize("returned", [None, (0.5, 0.01), np.ones(2), 1j, "1"])
def test_anything_but_one_real_number_is_refused(short_recording, returned):
    def odd(signal):
        return returned

    with pytest.raises(interdep.InputError, match=r"odd: the function returned .* Return one real number"):
        interdep.compute(short_recording, odd)


SOURCE = """
def helper(a, b):
    return a @ b

@interdep.register(directed=False)
def product(source, target, weights=[1]):
    return weights[0] * helper(source, target)
"""
HOOK = """
def size(signal):
    return signal.std()

@interdep.hookimpl
def interdep_measures():
    return [size, product]
"""


def test_a_plugin_files_function_resumes_until_its_code_changes(plugin_file, short_recording, tmp_path):
    def run(source):
        assert [each.name for each in load_plugin_file(plugin_file(source))] == ["product"]
        return interdep.compute(short_recording, "product", store=tmp_path / "s.zarr").load()

    xr.testing.assert_identical(run(SOURCE), run("# A comment.\n" + SOURCE))
    for old, new in [("a @ b", "b @ a"), ("directed=False", "directed=True")]:
        with pytest.raises(interdep.InputError, match="product: its code has changed"):
            run(SOURCE.replace(old, new))


def test_a_hook_offers_functions_whether_registered_or_not(plugin_file):
    load_plugin_file(plugin_file(SOURCE + HOOK))
    table = interdep.measures()
    assert table.loc[table.origin == "mine.py", "kind"].to_dict() == {"product": "pair", "size": "channel"}
    assert not table.directed["product"]


@pytest.mark.parametrize("imported_first", [False, True])
@pytest.mark.parametrize("hook", ["", HOOK], ids=["bare", "hook"])
def test_a_package_offers_what_it_registers(install, hook, imported_first):
    install("their-functions", SOURCE + hook)
    if imported_first:
        importlib.import_module("their_functions")
    table = interdep.measures()
    assert table.index[table.origin == "their-functions"].tolist() == ["product", "size"][: 1 + bool(hook)]
    assert not table.directed["product"]
    assert sys.modules["their_functions"].product(np.ones(2), np.ones(2)) == 2


@pytest.mark.parametrize(("default", "hint"), [("alpha", str), (5, object), (None, int | None)])
def test_a_band_that_is_no_pair_of_frequencies_leaves_the_view_to_the_filter(short_recording, default, hint):
    @interdep.register
    def spread(signal, band: hint = default):
        assert band == default
        return signal.std()

    result = interdep.compute(short_recording, ["spread", "spread@theta"])
    assert (result["spread_theta"] < 0.9 * result["spread"]).all()
