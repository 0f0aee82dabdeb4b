"""A driver is named only by a measure that can identify one, and only if the data support it."""

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
import xarray as xr

import interdep
from interdep.analytics.links.drivers import leads_of
from interdep.analytics.pooling import pool_of
from interdep.framework.measures.traits import Traits

RATE, NAMES = 128, list("ABCDEF")
DECLARED = list(interdep.measures().query("identifies_driver").index)
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


def recording(coupling, seed, reference=0.0):
    """A drives B, C and D. The channels differ in spectrum and amplitude."""
    rng = np.random.default_rng(seed)
    poles = rng.permutation(np.linspace(0.3, 0.9, 7))
    own = np.array([scipy.signal.lfilter([np.sqrt(1 - p * p)], [1, -p], rng.standard_normal(48 * RATE)) for p in poles])
    own[1:4] += coupling * np.array([np.roll(own[0], lag) for lag in (2, 3, 5)])
    signals = own[:6] * rng.permutation(np.geomspace(0.7, 2, 6))[:, None] - reference * own[6]
    return interdep.Recording(signals, RATE, NAMES, seizures=[(24, 48)])


def drivers(signals, measure):
    result = interdep.excess(interdep.compute(signals, measure, window=2, chance=True, workers=1))
    return np.array(NAMES)[leads_of(pool_of(result[measure], None))["all"].drivers].tolist()


def tensor(values, **attrs):
    names = NAMES[: values.shape[1]]
    coords = [("time", np.arange(len(values)) + 0.5), ("source", names), ("target", names)]
    return xr.DataArray(values, coords, attrs={"affinity": "positive", "window": 1.0, "step": 1.0} | attrs)


@pytest.mark.parametrize("measure", DECLARED)
@pytest.mark.parametrize("reference", [0, 0.5])
def test_a_built_in_measure_with_the_trait_names_the_driver_alone(measure, reference):
    named = [drivers(recording(1, seed, reference), measure) for seed in range(8)]
    assert named.count(["A"]) >= 6
    assert {name for each in named for name in each} == {"A"}


@pytest.mark.parametrize("measure", DECLARED)
@pytest.mark.parametrize("reference", [0, 1])
def test_unequal_spectra_and_a_common_reference_make_no_driver(measure, reference):
    assert [name for seed in range(8) for name in drivers(recording(0, seed, reference), measure)] == []


def test_the_trait_is_false_unless_declared():
    assert DECLARED == ["h2_delay"]
    assert not Traits.stored({"directed": True, "measure": "h2_delay"}).identifies_driver


def test_the_p_values_are_those_of_a_paired_t_test():
    values = np.random.default_rng(0).standard_normal((12, 4, 4))
    values[:2, 0, 1] = values[:5, 2, 3] = np.nan
    expected = scipy.stats.ttest_rel(values, values.mT, alternative="greater", nan_policy="omit").pvalue
    expected[[2, 3], [3, 2]] = np.nan  # seven windows are too few
    leads = leads_of(pool_of(tensor(values), None))["all"]
    np.testing.assert_allclose(leads.p, expected)
    assert leads.tests == 10
    np.testing.assert_allclose(leads_of(pool_of(tensor(-values, affinity="inverse"), None))["all"].p, expected)


def test_a_constant_delay_is_judged_by_the_sign_test():
    values = np.zeros((10, 3, 3))
    values[:, 0, 1] = 0.01
    p = leads_of(pool_of(tensor(values), None))["all"].p
    assert (p[0, 1], p[1, 0], p[0, 2]) == (0.5**10, 1, 1)


def test_an_early_follower_leads_others_but_is_no_driver():
    values = np.triu(np.ones((5, 5))) + 0.1 * np.random.default_rng(0).standard_normal((20, 5, 5))
    table = leads_of(pool_of(tensor(values), None))["all"].table(NAMES[:5])
    assert (table["leads"].tolist(), table["follows"].tolist()) == ([4, 3, 2, 1, 0], [0, 1, 2, 3, 4])
    assert table["driver"].tolist() == [True, False, False, False, False]


def study(out, measures):
    np.save(file := out / "signals.npy", recording(1, 0).get_data())
    return interdep.run(file, out, measures=measures, sfreq=RATE, seizures=[(24, 48)], window=1, vary="none", workers=1)


def test_a_study_names_the_driver_by_the_measure_that_has_the_trait(tmp_path):
    study(tmp_path, ["correlation", "h", "h2_delay"])
    found = pd.read_csv(tmp_path / "findings.csv").query("topic == 'drivers'")
    assert (set(found["status"]), set(found["measure"])) == ({"found"}, {"h2_delay"})
    named = pd.read_csv(tmp_path / "drivers.csv").query("driver")
    first = interdep.load(tmp_path)["channel"].values[0]
    assert named[["phase", "channel"]].astype(str).values.tolist() == [["preictal", first], ["ictal", first]]
    assert (tmp_path / "figures" / "drivers_ictal.svg").exists()


@pytest.mark.parametrize(("first", "on_request"), [("correlation", False), ("eipr", True)])
def test_without_the_trait_no_driver_is_named_and_arrows_need_a_request(tmp_path, monkeypatch, first, on_request):
    heads = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write("<svg/>"))
    monkeypatch.setattr("interdep.app.figures.maps.overlays.draw_arrows", lambda *given: heads.append(given[5]))
    made = study(tmp_path, list(dict.fromkeys([first, "eipr", "h"])))
    assert "drivers" not in set(pd.read_csv(tmp_path / "findings.csv")["topic"])
    assert not {"driving_ability", "activity"} & {each.stem for each in (tmp_path / "figures").iterdir()}
    heads.clear()
    made.figure("links_seizure_1")
    assert heads == [on_request]
    assert made.figure("driving_ability").axes[0].lines


def test_a_function_can_declare_the_trait():
    @interdep.register(directed=True, identifies_driver=True, affinity="positive")
    def three_samples_ahead(source, target):
        return np.corrcoef(source[:-3], target[3:])[0, 1]

    result = interdep.compute(recording(1, 0).crop(0, 4), "three_samples_ahead", workers=1)
    assert Traits.stored(result["three_samples_ahead"].attrs).identifies_driver
