"""Signals whose raw values suggest groups, links or directions that are not there, and the reverse."""

import numpy as np
import pytest
import scipy.signal

import interdep

RATE = 256
LEADING = "broadband_coherence"


def resonant(rng, seconds, hz, radius):
    """Noise of unit variance that is slow at 0 Hz, and rhythmic above."""
    poles = [1, -radius] if hz == 0 else [1, -2 * radius * np.cos(2 * np.pi * hz / RATE), radius**2]
    signal = scipy.signal.lfilter([1], poles, rng.standard_normal((seconds + 4) * RATE))[4 * RATE :]
    return signal / signal.std()


def computed(signals, measures, **options):
    return interdep.compute(interdep.Recording(signals, RATE), measures, chance=True, **options)


@pytest.fixture(scope="module")
def unequal_spectra():
    """Twelve independent channels: four slow, four rhythmic and four fast."""
    rng, kinds = np.random.default_rng(0), [(0, 0.99), (10, 0.99), (0, 0.7)]
    return computed(
        [resonant(rng, 240, *kind) for kind in kinds for _ in range(4)], [LEADING, "s", "h", "ctir", "mcir"]
    )


def test_raw_values_group_independent_channels_by_their_spectra(unequal_spectra):
    assert interdep.cluster(unequal_spectra["s"], 3, summary="pairs").stability["all"].mean() > 0.9


@pytest.mark.parametrize("name", [LEADING, "s", "h", "mcir"])
@pytest.mark.parametrize("summary", ["mean", "pairs"])
def test_unequal_spectra_give_no_groups(unequal_spectra, name, summary):
    groups = interdep.cluster(interdep.excess(unequal_spectra)[name], summary=summary)
    assert groups.verdict("all") == "uncoupled"
    assert "No groups found" in repr(groups)


def test_unequal_spectra_give_no_links(unequal_spectra):
    assert interdep.links(unequal_spectra)["significant"].mean() < 0.005


@pytest.mark.parametrize("name", ["s", "h", "ctir"])
def test_unequal_spectra_give_the_excess_no_direction(unequal_spectra, name):
    values = interdep.excess(unequal_spectra)[name].values
    assert 0.4 < np.mean(values[:, :4, 8:] > values.swapaxes(1, 2)[:, :4, 8:]) < 0.6


@pytest.mark.parametrize("name", ["ctir", "eipr"])
def test_the_excess_keeps_the_directions_of_graefs_model(name):
    model = interdep.simulate.graef_var()
    mean = interdep.excess(interdep.compute(model.recording, name, window=10, chance=True))[name].mean("time").values
    assert all(mean[link] > mean[link[::-1]] for link in [(1, 0), (3, 1), (0, 2), (1, 2)])


@pytest.mark.parametrize("seed", range(3))
def test_rhythms_that_channels_gain_independently_are_no_change_of_groups(seed):
    rng = np.random.default_rng(seed)
    signals = np.array([resonant(rng, 120, 0, radius) for radius in [0.7, 0.95, 0.99] * 4])
    signals[:6, 60 * RATE :] += [6 * resonant(rng, 60, hz, 0.995) for hz in rng.uniform(5, 7, 6)]
    halves = {"before": [(0, 60)], "after": [(60, 120)]}
    beyond = interdep.excess(computed(signals, [LEADING, "s"], phases=halves))
    for name in (LEADING, "s"):
        assert interdep.cluster(beyond[name], phases=halves, summary="mean").change["p"].item() > 0.05


@pytest.mark.parametrize("name", [LEADING, "h"])
def test_a_strip_whose_coupling_fades_with_distance_is_a_gradient(name):
    rng, signals = np.random.default_rng(0), []
    for _ in range(16):
        own = resonant(rng, 120, 0, 0.95)
        signals.append(0.6 * signals[-1] + 0.8 * own if signals else own)
    groups = interdep.cluster(interdep.excess(computed(signals, name))[name], summary="mean")
    assert groups.verdict("all") == "gradient"


def test_a_few_true_links_among_64_channels_pass_the_false_discovery_rate():
    rng = np.random.default_rng(0)
    signals = np.array([resonant(rng, 60, 0, 0.9) for _ in range(64)])
    signals[10:20] = signals[:10] + 0.3 * signals[10:20]
    table = interdep.links(computed(signals, [LEADING, "mcir"])).query("significant")
    planted = {(f"ch{i}", f"ch{i + 10}") for i in range(1, 11)}
    for _, own in table.groupby("measure"):
        found = set(zip(own["source"], own["target"], strict=True))
        assert planted <= found
        assert len(found - planted) <= 2
    assert table["measure"].nunique() == 2


@pytest.mark.parametrize("surrogates", [19, 39, 199])
def test_more_surrogates_cost_a_close_pair_no_power(surrogates):
    rng = np.random.default_rng(0)
    first, second = (resonant(rng, 40, 0, 0.9) for _ in range(2))
    result = computed([first, first + 0.3 * second], "mcir", surrogates=surrogates)
    assert (result["mcir_p"][:, 0, 1] <= 0.05).all()


def test_linear_rhythms_are_not_taken_for_nonlinear():
    rng = np.random.default_rng(0)
    signals = [resonant(rng, 48, 10, 0.99) for _ in range(16)]
    result = computed(signals, ["determinism", "cir"], surrogates=19, channel_surrogates="phase")
    assert all((result[f"{name}_p"] <= 0.05).mean() < 0.1 for name in ("determinism", "cir"))
