import numpy as np
import pytest
import scipy.signal

import interdep
from interdep import simulate

SMALL = {name: {"n_samples": 500} for name in ("henon", "rossler_lorenz", "graef_var", "lorenz", "mackey_glass")}
SMALL |= {"van_der_pol": {"n_samples": 500}, "filtered_noise": {"n_windows": 10}}


def signals(name, **arguments):
    return getattr(simulate, name)(**arguments).recording.get_data()


@pytest.mark.parametrize("name", SMALL)
def test_the_seed_sets_the_signals_and_noise_is_a_share_of_their_spread(name):
    clean = signals(name, **SMALL[name])
    np.testing.assert_array_equal(signals(name, **SMALL[name]), clean)
    assert not np.allclose(signals(name, seed=1, **SMALL[name]), clean)
    added = signals(name, noise=0.2, **SMALL[name]) - clean
    np.testing.assert_allclose(added.std(axis=1), 0.2 * clean.std(axis=1), rtol=0.1)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("henon", {}, [[0, 1]]),
        ("henon", {"coupling": 0}, []),
        ("rossler_lorenz", {}, [[0, 1]]),
        ("rossler_lorenz", {"coupling": 0}, []),
        ("graef_var", {}, [[0, 2], [1, 0], [1, 2], [3, 1]]),
        ("filtered_noise", {}, [[0, 2], [1, 3], [2, 0], [3, 1], [4, 7], [5, 6], [6, 5], [7, 4]]),
        ("lorenz", {}, []),
    ],
)
def test_links_are_source_by_target(name, arguments, expected):
    recording, links = getattr(simulate, name)(**arguments, **SMALL[name])
    assert (links.dtype, links.shape) == (bool, (len(recording.channels),) * 2)
    assert np.argwhere(links).tolist() == expected


def test_henon_follows_its_equations_and_synchronises():
    x, y = signals("henon", coupling=0.4, n_samples=100)
    np.testing.assert_allclose(x[2:], 1.4 - x[1:-1] ** 2 + 0.3 * x[:-2], atol=1e-12)
    np.testing.assert_allclose(y[2:], 1.4 - (0.4 * x + 0.6 * y)[1:-1] * y[1:-1] + 0.3 * y[:-2], atol=1e-12)
    np.testing.assert_array_equal(*signals("henon", coupling=0.8))


def test_model_13_leaves_white_innovations_of_unit_variance():
    x1, x2, x3, x4 = signals("graef_var")
    innovations = [
        x1 - 0.8 * np.roll(x1, 1) - 0.65 * np.roll(x2, 4),
        x2 - 0.6 * np.roll(x2, 1) - 0.6 * np.roll(x4, 5),
        x3 - 0.5 * np.roll(x3, 3) + 0.6 * np.roll(x1, 1) - 0.4 * np.roll(x2, 4),
        x4 - 1.2 * np.roll(x4, 1) + 0.7 * np.roll(x4, 2),
    ]
    np.testing.assert_allclose(np.cov([*innovations, *np.roll(innovations, 1, axis=1)]), np.eye(8), atol=0.05)


def test_the_flows_follow_their_equations():
    def slope(signal, dt=0.002):
        return np.gradient(signal, dt)

    inner, time = np.s_[5:-5], 100 + 0.002 * np.arange(3000)
    (x,) = signals("van_der_pol", dt=0.002)
    force = slope(slope(x)) - 5 * (1 - x**2) * slope(x) + x
    np.testing.assert_allclose(force[inner], 5 * np.cos(2.466 * time[inner]), atol=0.05)

    (x,) = signals("mackey_glass", tau=17, dt=0.25)
    late = np.roll(x, 68)
    np.testing.assert_allclose(slope(x, 0.25)[68:-1], (0.2 * late / (1 + late**10) - 0.1 * x)[68:-1], atol=1e-3)

    (x,) = signals("lorenz", dt=0.002)
    y = x + slope(x) / 10
    xz = 28 * x - y - slope(y)  # in this form, nothing is divided by x
    mismatch = x * slope(xz) - xz * slope(x) - x**3 * y + 8 / 3 * x * xz
    assert abs(mismatch[inner]).max() < 0.01 * abs(x**3 * y).max()


def test_rossler_turns_once_a_time_unit_and_pushes_lorenz_to_one_side():
    free, driven = (signals("rossler_lorenz", coupling=coupling) for coupling in (0, 5))
    for rossler in (free[0], driven[0]):
        frequencies, power = scipy.signal.periodogram(rossler, 10)
        assert frequencies[power.argmax()] == pytest.approx(1.02, abs=0.03)
    assert abs(free[1].mean()) < 2 < driven[1].mean()


def test_filtered_noise_has_the_papers_configurations_in_its_shares():
    correlation = interdep.compute(simulate.filtered_noise().recording, "correlation")["correlation"].values
    with_first = ["".join(str(c + 1) for c in np.flatnonzero(row > 0.17)) for row in correlation[:, 0]]
    shares = [with_first.count(group) for group in ("1234", "13", "123467", "1367")]
    assert shares == pytest.approx([50, 10, 10, 30], abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_unequal_spectra_cut_across_the_groups_and_leave_what_is_planted(seed):
    equal, unequal = (simulate.seizure(phase_length=20, seed=seed, unequal_spectra=flag) for flag in (False, True))
    assert equal.groups.equals(unequal.groups)
    assert equal.focus == unequal.focus
    power = scipy.signal.welch(unequal.recording.get_data(0, 40), 256)[1]  # in steps of 1 Hz
    shares = np.array([power[:, low:high].sum(axis=1) for low, high in ((1, 4), (9, 12), (20, 60))]) / power.sum(axis=1)
    highest = (shares / shares.mean(axis=1, keepdims=True)).argmax(axis=0)
    np.testing.assert_array_equal(highest, np.arange(24) % 3)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("henon", {"coupling": 1.5}),
        ("henon", {"n_samples": 10.5}),
        ("henon", {"noise": -1}),
        ("henon", {"seed": None}),
        ("rossler_lorenz", {"coupling": np.nan}),
        ("lorenz", {"dt": 0}),
        ("mackey_glass", {"tau": "long"}),
        ("filtered_noise", {"n_windows": 3}),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, arguments):
    with pytest.raises(interdep.InputError, match=f"{next(iter(arguments))} must be"):
        getattr(simulate, name)(**arguments)
