"""A finding that is only the reference, an artefact or a setting is marked as that."""

import mne
import numpy as np
import pytest

import interdep

RATE, HALF = 256, 30 * 256
GROUPS = np.repeat([0, 1, 2], 4)
QUICK = {"measures": ["broadband_coherence"], "window": 1, "sfreq": RATE, "seizures": [(30, 60)], "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")


def grouped(rng, ictal_gain=1):
    gains = np.repeat([1, ictal_gain], HALF)
    return rng.standard_normal((12, 2 * HALF)) + 0.7 * gains * rng.standard_normal((3, 2 * HALF))[GROUPS]


def run(data, **settings):
    np.save("a.npy", data)
    return interdep.run("a.npy", "out", **QUICK | settings)


def contrast_holds(study):
    return study.robustness.query("finding == 'contrast' and setting != 'band'").set_index("value")["holds"]


def test_a_rise_that_the_reference_brings_is_warned_of_and_does_not_hold(capsys):
    rng = np.random.default_rng(0)
    study = run(grouped(rng) + np.repeat([0, 1.5], HALF) * rng.standard_normal(2 * HALF))
    assert "--reference weighted" in capsys.readouterr().err
    assert contrast_holds(study)[["average", "0.5", "2"]].tolist() == [False, True, True]


def test_a_rise_within_groups_gets_no_warning_and_holds(capsys):
    study = run(grouped(np.random.default_rng(0), 2))
    assert "--reference" not in capsys.readouterr().err
    assert contrast_holds(study)[["average", "0.5", "2"]].all()


def test_a_common_signal_is_looked_for_in_the_band_of_every_measure(capsys):
    rng = np.random.default_rng(0)
    fast = mne.filter.filter_data(rng.standard_normal(2 * HALF), RATE, 50, None, verbose=False)
    data = grouped(rng) + 3 * fast
    run(data, measures=["coherence@alpha"], vary="none")
    assert "--reference" not in capsys.readouterr().err
    run(data, measures=["coherence@alpha", "correlation"], vary="none")
    assert "other measures see it" in " ".join(capsys.readouterr().err.split())


def test_vary_checks_the_setting_that_it_names_or_none():
    data = grouped(np.random.default_rng(0), 2)
    rows = run(data, vary=["clusters=3,8"]).robustness.query("finding == 'groups' and setting == 'clusters'")
    assert rows.groupby("value")["estimate"].min().to_dict() == {"3": 1, "8": pytest.approx(0.3, abs=0.2)}
    assert run(data, vary="none").robustness is None


def test_shared_bursts_are_rejected_and_a_large_seizure_is_not():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((12, 2 * HALF)) * np.repeat([1, 8], HALF)
    for second in range(2, 30, 5):
        data[:, second * RATE + 50 : second * RATE + 200] += 6 * rng.standard_normal(150)
    study = run(data, vary="none")
    stored = interdep.load("out").load()
    assert study.phases[["windows", "rejected"]].values.tolist() == [[24, 6], [30, 0]]
    assert not study.links["significant"].any()
    assert run(data, vary="none", reject="none").links.query("phase == 'preictal'")["significant"].all()
    assert interdep.load("out").identical(stored)
