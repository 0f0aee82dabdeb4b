import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.cluster.vq import kmeans2, vq
from scipy.spatial.distance import cdist

import interdep
from interdep import simulate
from interdep.framework.measures.measure import attach
from interdep.plugins.som.codebook import in_steps, step_of
from interdep.plugins.som.training import train, winning_units


def rounded(values, units):
    """Round values to the 16 bits of a map."""
    step = step_of(units).item()
    return np.clip(np.round(values / step), -32767, 32767) * step


def literal(data, weights, scale, delay, theiler, rotation=0, rounding=True):
    """Hegde's table 1 with a Theiler window, one time at a time. `weights` is (maps, rows, columns, dim)."""
    dim, won, apart = weights.shape[-1], [], []
    for channel, signal in enumerate((data - data.mean(axis=1, keepdims=True)) / scale[:, None]):
        units = weights[channel % len(weights)].reshape(-1, dim)
        signal = rounded(signal, units) if rounding else signal
        vectors = sliding_window_view(signal, (dim - 1) * delay + 1)[:, ::delay]
        won.append(cdist(vectors, units).argmin(axis=1))
        apart.append(cdist(units[won[-1]], units[won[-1]]))
    n, apart = len(won[0]), np.array(apart)
    r, times, values = apart.sum(axis=2) / (n - 1), np.arange(n), []
    for source in np.roll(won, round(rotation * n / data.shape[1]), axis=1):
        partners = (source[:, None] == source) & (np.abs(times[:, None] - times) >= max(theiler, 1))
        has = partners.any(axis=1)
        rc = np.einsum("tij,ij->ti", apart, partners)[:, has] / partners.sum(axis=1)[has]
        values.append(((r[:, has] - rc) / r[:, has]).mean(axis=1))
    return np.array(values)


@pytest.mark.parametrize("shared", [True, False])
def test_a_run_matches_the_literal_formula_on_its_saved_map(noise, one_window, shared):
    data = noise(3, 800) * [[1], [1e-5], [40]] + [[0], [1], [60_000]]
    result = one_window(data, [interdep.measure("som_si", shared=shared, grid=(9, 7))])
    saved = [result[f"som_si_{name}"].values for name in ("weights", "scale")]
    assert saved[0].shape == (1 if shared else 3, 9, 7, 10)
    np.testing.assert_allclose(result["som_si"], literal(data, *saved, 8, 80), atol=1e-5)


@given(
    grid=st.sampled_from([(1, 5), (2, 3), (4, 4), (3, 11), (7, 5)]),
    dim=st.integers(1, 6),
    delay=st.integers(1, 4),
    theiler=st.sampled_from([0, 1, 2, 15]),
    shared=st.booleans(),
    channels=st.sampled_from([2, 31, 32, 33]),
    spare=st.integers(0, 70),
    rotation=st.sampled_from([0, 0, 11, 50]),
)
def test_odd_sizes_and_rotations_match_the_literal_formula(
    grid, dim, delay, theiler, shared, channels, spare, rotation
):
    rng = np.random.default_rng(spare)
    window = interdep.Window(rng.standard_normal((channels, 80 + spare)), 256)
    weights = np.round(rng.standard_normal((1 if shared else channels, *grid, dim)) * 1024) / 1024
    learned = {"weights": weights, "scale": rng.uniform(0.5, 1, channels)}
    measure = interdep.measure("som_si", grid=grid, dim=dim, delay=delay, theiler=theiler, shared=shared)
    values = attach(measure, "", learned | {"channels": list(window.channels)}).compute_shifted(window, rotation)
    np.testing.assert_allclose(values, literal(window.data, *learned.values(), delay, theiler, rotation), atol=1e-5)


@given(count=st.integers(1, 70), units=st.integers(1, 40), dim=st.integers(1, 12), size=st.sampled_from([1, 3, 1e6]))
def test_the_winner_is_the_nearest_unit(count, units, dim, size):
    vectors, weights = np.split(np.random.default_rng(count).standard_normal((count + units, dim)), [count])
    vectors, weights = (size * vectors).astype(np.float32).astype(float), rounded(weights, weights)
    distances = cdist(rounded(vectors, weights), weights, "sqeuclidean")
    np.testing.assert_allclose(distances[range(count), winning_units(vectors, weights)], distances.min(1), atol=1e-5)


@pytest.mark.parametrize("dim", [1, 13, 14, 200])
def test_the_largest_products_do_not_overflow(dim):
    weights = np.outer([1, 0, -1], np.full(dim, 0.99 / dim**0.5))
    assert np.linalg.norm(in_steps(weights)[0]) > 0.98 * 2**14
    np.testing.assert_array_equal(winning_units(1e9 * weights, weights), [0, 1, 2])


def test_sixteen_bits_change_som_si_far_less_than_another_seed_does(noise, one_window):
    data = noise(4, 1024)
    result, other = (one_window(data, "som_si", seed=seed) for seed in (0, 1))
    exact = literal(data, result["som_si_weights"].values, result["som_si_scale"].values, 8, 80, rounding=False)
    assert np.abs(result["som_si"] - exact).mean() < 0.05 * np.abs(result["som_si"] - other["som_si"]).mean()


def test_a_trained_map_is_ordered_and_quantises_nearly_as_well_as_k_means():
    vectors = np.random.default_rng(0).uniform(-1, 1, (4000, 2)) * [1.2, 1]
    weights = train(vectors, (8, 8))
    centres = kmeans2(vectors, 64, iter=30, minit="++", seed=0)[0]
    assert vq(vectors, weights.reshape(-1, 2))[1].mean() < 1.05 * vq(vectors, centres)[1].mean()
    for axis in (0, 1):
        steps = np.diff(weights[..., axis], axis=axis)
        assert (steps > 0).all() or (steps < 0).all()


def test_independent_coloured_noise_gives_zero_only_with_a_theiler_window(noise, links):
    without = interdep.measure("som_si", theiler=0, label="without")
    result = interdep.compute(interdep.Recording(noise(8, 8192), sfreq=256), ["som_si", without], window=8)
    assert np.abs(links(result["som_si"])).mean() < 0.05
    assert links(result["without"]).mean() > 0.1


def stepped(data):
    return data + 100 * np.repeat(np.random.default_rng(0).standard_normal((len(data), 16)), 1024, axis=1)


def with_an_artefact(data):
    data[:3, -500:] *= 1e5
    return data


@pytest.mark.parametrize("damage", [stepped, with_an_artefact])
def test_neither_a_wandering_baseline_nor_an_artefact_elsewhere_spoils_a_window(noise, links, damage):
    data = noise(6, 16 * 1024)
    data[1::2] += 2 * data[::2]
    clean, damaged = (
        links(interdep.compute(interdep.Recording(signals, sfreq=256), "som_si")["som_si"][:15].mean("time"))
        for signals in (data, damage(data.copy()))
    )
    assert clean.max() > 0.3
    np.testing.assert_allclose(damaged, clean, atol=0.05)


def test_identical_channels_give_one(noise, one_window):
    np.testing.assert_allclose(one_window(noise(1, 1024) * [[1], [4]], "som_si")["som_si"], 1, atol=1e-6)


@pytest.mark.parametrize("noise_share", [0, 0.1])
def test_chi_points_from_rossler_to_lorenz_and_grows_with_the_coupling(one_window, noise_share):
    def chi(coupling):
        recording = simulate.rossler_lorenz(coupling=coupling, noise=noise_share).recording
        values = one_window(recording, [interdep.measure("som_si", grid=(8, 8), dim=4, delay=3, shared=False)])[
            "som_si"
        ]
        return float(values.sel(source="rossler", target="lorenz") - values.sel(source="lorenz", target="rossler"))

    assert abs(chi(0)) < 0.05
    assert 0 < chi(2) < chi(5)
    assert chi(3) > 0


def test_the_map_reconstructs_real_ecog_as_well_as_the_papers_and_follows_the_exact_n(real_data, links):
    recording = interdep.read(real_data / "seizures" / "pt01_14ch.edf").preprocess(resample=200)
    result = interdep.compute(recording, ["som_si", "n"], window=10)
    assert result["som_si"].attrs["learned"]["reconstruction_correlation"] > 0.8
    assert result["som_si_reconstruction"].size == 14
    assert np.corrcoef(links(result["som_si"]).ravel(), links(result["n"]).ravel())[0, 1] > 0.8


@pytest.fixture(scope="module", params=[True, False], ids=["shared", "per channel"])
def trained(noise, request, tmp_path_factory):
    recording, path = interdep.Recording(noise(3, 2048), sfreq=256), tmp_path_factory.mktemp("som") / "result.zarr"
    measure = interdep.measure("som_si", grid=(5, 6), dim=4, delay=3, shared=request.param)
    return recording, interdep.compute(recording, [measure], store=path), path


def test_a_saved_map_gives_the_same_values_whatever_the_seed(trained):
    recording, result, path = trained
    for saved in (result, path, str(path)):
        again = interdep.compute(recording, [interdep.measure("som_si", map=saved)], seed=5)
        np.testing.assert_array_equal(again["som_si"], result["som_si"])
        assert again["som_si"].attrs["parameters"]["grid"] == [5, 6]


def test_a_saved_map_serves_another_recording_and_follows_channel_names(trained, noise):
    _, result, path = trained
    other = interdep.Recording(1e-6 * noise(2, 1024, seed=1), sfreq=256, channels=["ch3", "ch1"])
    reused = interdep.compute(other, [interdep.measure("som_si", map=path)])
    weights = result["som_si_weights"].values
    np.testing.assert_array_equal(reused["som_si_weights"], weights if len(weights) == 1 else weights[[2, 0]])
    assert np.isfinite(reused["som_si"]).all()


def test_a_saved_map_is_refused_at_another_rate(trained, noise):
    with pytest.raises(interdep.InputError, match="trained at 256 Hz, not 500 Hz"):
        interdep.compute(interdep.Recording(noise(3, 2048), sfreq=500), [interdep.measure("som_si", map=trained[2])])


def test_what_holds_no_map_is_refused(noise, one_window):
    for wrong in (one_window(noise(2, 512), "correlation"), {"weights": 1}, np.zeros((5, 5, 10))):
        with pytest.raises(interdep.InputError, match="map must be a result"):
            one_window(noise(2, 512), [interdep.measure("som_si", map=wrong)])


def on_a_line(data, offset=0, **settings):
    """Compute with a map whose units are the numbers −3.5 to 3.5, plus an offset."""
    window, measure = interdep.Window(data, 256), interdep.measure("som_si", grid=(1, 8), dim=1, delay=1, **settings)
    learned = {"weights": np.arange(-3.5, 4).reshape(1, 1, 8, 1) + offset, "scale": np.ones(2)}
    return attach(measure, "", learned | {"channels": list(window.channels)}).compute(window)


def test_a_source_that_never_returns_to_a_unit_is_paired_over_squares_of_units():
    source, target = [0, 2, 4, 6, 1, 3, 5, 7], [0, 3, 4, 7, 0, 3, 4, 7]
    assert on_a_line([source, target], theiler=2)[0, 1] == pytest.approx(1)


def test_a_window_too_quiet_for_the_map_is_quantised_on_its_own_scale(noise):
    data = noise(2, 300, pole=0.5)
    own_scale = (data[1] - data[1].mean()) / data[1].std()
    np.testing.assert_allclose(on_a_line([data[0], data[1] / 1000], 0.5), on_a_line([data[0], own_scale], 0.5))


def test_a_map_that_cannot_resolve_a_window_gives_nan_with_the_cause(noise, one_window):
    far_away = one_window(noise(2, 512), "som_si")
    far_away = far_away.assign_coords(som_si_weights=far_away["som_si_weights"] * 1000)
    with pytest.warns(interdep.DataWarning, match="falls on one unit of the map.*ch1"):
        assert np.isnan(one_window(noise(2, 512), [interdep.measure("som_si", map=far_away)])["som_si"]).all()


@pytest.mark.parametrize("bad", [{"grid": (1, 1)}, {"grid": (0, 5)}, {"grid": (101, 100)}, {"vectors": 5}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(interdep.InputError, match=f"som_si: .*{next(iter(bad))}"):
        interdep.measure("som_si", **bad)
