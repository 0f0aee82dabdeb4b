"""Significance, each channel's flow, and graphs."""

import networkx as nx
import numpy as np
import pytest
import scipy.stats

import interdep
from interdep import DataWarning, InputError

MATRIX = [[9, 5, 1], [2, 9, 4], [0, 3, 9]]


@pytest.fixture
def links(tensor):
    return tensor([np.subtract(MATRIX, 1), np.add(MATRIX, 1)], channels=list("abc"), affinity="positive")


@pytest.fixture
def p_values(tensor):
    return lambda values, **attrs: tensor(values, **{"p_values_of": "x", "surrogates": 9999} | attrs)


def test_activity_and_passivity_sum_the_top_links(links):
    assert interdep.activity(links, top=0.5).to_dict("list") == {"activity": [5, 4, 3], "passivity": [0, 8, 4]}
    assert interdep.activity(links).to_dict("list") == {"activity": [5, 0, 0], "passivity": [0, 5, 0]}


def test_driving_ability_is_the_strongest_outgoing_link(links):
    assert interdep.driving_ability(links).values.tolist() == [[4, 3, 2], [6, 5, 4]]


def test_net_flow_is_mean_outflow_minus_inflow(links):
    assert interdep.net_flow(links).values[0].tolist() == [2, -1, -1]
    with pytest.raises(InputError, match="symmetric"):
        interdep.net_flow(links.assign_attrs(directed=False))


def test_the_strongest_links_come_from_the_span_asked_for(links):
    assert interdep.strongest_links(links, 2, during=(1, 2)).to_numpy().tolist() == [["a", "b", 6], ["b", "c", 5]]
    with pytest.raises(InputError, match="No whole window"):
        interdep.strongest_links(links, during=(0.2, 1.5))


def test_a_bad_channel_has_no_flow_and_spoils_no_other(links):
    links[:, 2] = links[:, :, 2] = np.nan
    np.testing.assert_array_equal(interdep.activity(links)["activity"], [5, 0, np.nan])
    np.testing.assert_array_equal(interdep.net_flow(links)[0], [3, -3, np.nan])
    np.testing.assert_array_equal(interdep.driving_ability(links)[0], [4, 1, np.nan])


@pytest.mark.parametrize(
    ("choice", "edges"),
    [({}, "ab bc cb ba ac"), ({"threshold": 3}, "ab bc cb"), ({"top": 1 / 3}, "ab bc"), ({"threshold": 99}, "")],
)
def test_a_graph_keeps_the_links_asked_for(links, choice, edges):
    graph = interdep.to_graph(links, **choice)
    assert (list(graph), set(graph.edges)) == (list("abc"), set(map(tuple, edges.split())))


def test_a_graph_survives_graphml(links, tmp_path):
    nx.write_graphml(interdep.to_graph(links), tmp_path / "links.graphml")
    graph = nx.read_graphml(tmp_path / "links.graphml")
    assert (graph.is_directed(), graph["a"]["b"]["weight"], graph.graph["measure"]) == (True, 5, "x")


def test_a_symmetric_measure_gives_an_undirected_graph(links):
    graph = interdep.to_graph(interdep.symmetrize(links))
    assert (graph.is_directed(), graph.number_of_edges()) == (False, 3)


def test_the_graph_of_significant_links_is_graefs_model():
    recording, truth = interdep.simulate.graef_var()
    result = interdep.compute(recording, "eipr:order=5", window=recording.duration / 5, surrogates=99)
    graph = interdep.to_graph(result["eipr"], p_values=result["eipr_p"])
    np.testing.assert_array_equal(nx.to_numpy_array(graph) > 0, truth)


@pytest.mark.parametrize("method", ["bh", "by"])
def test_the_false_discovery_rate_is_controlled_in_each_window(p_values, method):
    p = 0.001 + np.random.default_rng(0).random((5, 6, 6)) ** 6
    p = np.minimum(p, 1)
    off = ~np.eye(6, dtype=bool)
    found = interdep.significant(p_values(p), correction=f"fdr_{method}").values
    np.testing.assert_array_equal(
        found[:, off], scipy.stats.false_discovery_control(p[:, off], axis=1, method=method) <= 0.05
    )
    assert found.any()
    assert not found[:, ~off].any()


def test_a_symmetric_pair_is_tested_once_and_marked_twice(p_values):
    p = [[[np.nan, 0.016, 0.9], [0.016, np.nan, np.nan], [0.9, np.nan, np.nan]]]
    assert np.argwhere(interdep.significant(p_values(p, directed=False)).values[0]).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(("correction", "alpha", "needed"), [(None, 0.01, 99), ("fdr_bh", 0.05, 119)])
def test_too_few_surrogates_for_the_level_are_named(p_values, correction, alpha, needed):
    p = np.ones((1, 3, 3))
    p[0, 0, 1] = 1 / 20
    with pytest.warns(DataWarning, match=f"at least {needed} surrogates"):
        assert not interdep.significant(p_values(p, surrogates=19).assign_attrs(sfreq=1000), alpha, correction).any()


def test_no_more_surrogates_are_advised_than_a_window_has_shifts(p_values):
    p = np.ones((1, 64, 64))
    p[0, 0, 1] = 1 / 20
    with pytest.warns(DataWarning, match="too few shifts .* interdep.links"):
        interdep.significant(p_values(p, surrogates=19))


def test_values_are_not_taken_for_p_values(links):
    with pytest.raises(InputError, match="surrogates=N"):
        interdep.significant(links)
