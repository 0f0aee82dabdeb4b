"""Each step of the clustering, against a literal version of it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import interdep
from interdep import InputError
from interdep.analytics.groups.eigenvectors import top_eigenvectors
from interdep.analytics.groups.matching import matched_in_turn

LABELS = arrays(np.int64, st.tuples(st.integers(2, 70), st.integers(2, 5)), elements=st.integers(0, 2))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("magnitude", [3, 1]), ("positive", [3, 0]), ("ratio", [0.75, 0]), ("inverse", [np.exp(-2), 1])],
)
def test_affinity_follows_the_trait(tensor, rule, expected):
    found = interdep.affinity(tensor([[[9, 3], [-1, 9]]], affinity=rule))
    np.testing.assert_allclose(found[0], [[0, expected[0]], [expected[1], 0]])


def test_symmetrize_averages_with_the_transpose(tensor):
    assert interdep.symmetrize([[0, 3], [1, 0]]).tolist() == [[0, 2], [2, 0]]
    assert interdep.symmetrize(tensor([[[0, 3], [1, 0]]])).sel(source="c1", target="c0") == 2


def inertia(points, labels):
    return sum(((points[labels == k] - points[labels == k].mean(axis=0)) ** 2).sum() for k in set(labels))


@given(st.integers(0, 1000))
def test_kmeans_finds_the_best_of_all_partitions_of_a_few_points(seed):
    points = np.random.default_rng(seed).standard_normal((7, 2))
    best = min(inertia(points, np.array([0, *rest])) for rest in itertools.product(range(2), repeat=6))
    assert inertia(points, interdep.kmeans(points, 2, restarts=100)) == pytest.approx(best)


@pytest.mark.parametrize("k", [2, 5, 9])
def test_kmeans_is_as_tight_as_scikit_learn(k):
    points = np.random.default_rng(k).standard_normal((100, 4))
    assert (
        inertia(points, interdep.kmeans(points, k)) < 1.02 * KMeans(k, n_init=30, random_state=0).fit(points).inertia_
    )


def test_kmeans_leaves_out_nan_and_never_splits_equal_points():
    assert interdep.kmeans([[5], [np.nan], [1], [5], [1]], 3).tolist() == [0, -1, 1, 0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_spectral_labels_are_those_of_ng_jordan_and_weiss(blocks, seed):
    rng = np.random.default_rng(seed)
    gains = rng.lognormal(0, 1, 18)  # unequal degrees, where variants of the algorithm differ
    a = interdep.symmetrize(blocks(np.arange(18) % 3, 1, rng, noise=1.5)[0]) * np.outer(gains, gains)
    hollow = a - np.diag(a.diagonal())
    d = np.diag(hollow.sum(axis=1) ** -0.5)
    top = np.linalg.eigh(d @ hollow @ d)[1][:, -3:]
    literal = KMeans(3, n_init=20, random_state=0).fit_predict(top / np.linalg.norm(top, axis=1, keepdims=True))
    assert adjusted_rand_score(interdep.spectral_labels(a, 3), literal) == 1


def test_isolated_channels_are_together_with_no_other(blocks):
    a = blocks([0, 0, 0, 1, 1, 1, 2, 3], 1, np.random.default_rng(0), noise=0)[0]
    assert interdep.spectral_labels(a, 2).tolist() == [0, 0, 0, 1, 1, 1, 2, 3]
    assert len(set(interdep.spectral_labels(np.zeros((5, 5)), 2))) == 5


def test_more_unlinked_pieces_than_states_are_not_joined_by_chance(blocks):
    pieces = [0, 0, 1, 1, 1, 2, 2, 3, 3]
    labels = interdep.spectral_labels(blocks(pieces, 1, np.random.default_rng(0), noise=0)[0], 2)
    assert adjusted_rand_score(labels, pieces) == 1


def test_a_channel_of_nan_has_no_label_and_spoils_no_other(blocks):
    a = interdep.symmetrize(blocks([0, 0, 0, 1, 1, 1], 1, np.random.default_rng(0))[0])
    a[1], a[:, 1] = np.nan, np.nan
    assert interdep.spectral_labels(a, 2).tolist() == [0, -1, 0, 1, 1, 1]


@pytest.mark.parametrize("matrix", [[[0, 1], [2, 0]], [[0, -1], [-1, 0]], [[0, 1, 2]]])
def test_spectral_labels_refuse_what_is_no_affinity(matrix):
    with pytest.raises(InputError, match="Affinities"):
        interdep.spectral_labels(matrix, 2)


@given(LABELS, st.data())
def test_the_pair_summary_counts_transitions_within_runs(labels, data):
    runs = [labels, labels[::-1][: data.draw(st.integers(2, len(labels)))]]
    n = labels.shape[1]
    counts = np.zeros((n, n, 2, 2))
    for run in runs:
        for (now, later), i, j in itertools.product(itertools.pairwise(run), range(n), range(n)):
            counts[i, j, int(now[i] != now[j]), int(later[i] != later[j])] += 1
    np.testing.assert_allclose(interdep.pair_summary(runs), counts.reshape(n, -1) / counts[0, 0].sum())


@given(LABELS, st.integers(0, 100))
def test_the_pair_summary_ignores_the_numbers_of_groups(labels, seed):
    rng = np.random.default_rng(seed)
    renumbered = np.array([rng.permutation(3)[row] for row in labels])
    np.testing.assert_array_equal(interdep.pair_summary(renumbered), interdep.pair_summary(labels))


def test_the_pair_summary_counts_days_of_windows_exactly():
    labels = np.zeros((100_001, 2), dtype=int)
    labels[70_000:, 1] = 1
    np.testing.assert_allclose(100_000 * interdep.pair_summary(labels)[0], [100_000, 0, 0, 0, 69_999, 1, 0, 30_000])


def test_a_pair_is_judged_on_the_windows_that_have_both():
    labels = np.array([[0, 0, -1], [0, 0, -1], [0, -1, -1], [0, -1, -1]])
    summary = interdep.pair_summary(labels)
    assert summary[0, 4:8].tolist() == [1, 0, 0, 0]
    assert np.isnan(summary).any(axis=1).tolist() == [False, False, True]


def test_the_label_summary_is_equation_9_on_matched_labels():
    wanderer = [0, 0, 1, 0, 1, 1, 1]
    labels = np.array([[0, 0, 0, 1, 1, 1, state] for state in wanderer])
    labels[1::2] = 1 - labels[1::2]
    transitions, marginals = np.array([[1 / 3, 2 / 3], [1 / 3, 2 / 3]]), np.array([0.5, 0.5])
    summary = interdep.label_summary(labels, 2)
    np.testing.assert_allclose(summary[6, :2], transitions @ marginals)
    assert summary[[0, 3]].tolist() == [[1, 0, 0], [0, 1, 0]]


def test_a_grouping_that_returns_gets_its_old_numbers():
    first, other = np.array([0, 0, 0, 1, 1, 2, 2, 2]), np.array([1, 1, 2, 0, 2, 1, 0, 1])
    assert matched_in_turn([first, other, (first + 1) % 3])[2].tolist() == first.tolist()


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@given(st.integers(1, 30), st.integers(1, 5), st.booleans())
def test_the_top_eigenvectors_are_those_of_numpy(kind, n, count, tied):
    count, matrix = min(count, n), np.ones((n, n)) if tied else np.random.default_rng(n).random((n, n))
    matrix = (matrix + matrix.T).astype(kind)
    values, vectors = top_eigenvectors(matrix, count)
    assert np.allclose(values, np.linalg.eigvalsh(matrix)[-count:], atol=1e-4)
    assert np.allclose(matrix @ vectors, vectors * values, atol=1e-4)
    assert np.allclose(vectors.T @ vectors, np.eye(count), atol=1e-4)
