"""Graph measures over time against a loop over NetworkX."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

import interdep

from ..timing import SFREQ, Row, agreement, fastest, signals

CHANNELS, WINDOWS, DENSITY = 128, 1000, 0.1
#: NetworkX takes so many of the windows, and its time is per window too.
SOME = 10
METRICS = ["efficiency", "clustering", "modularity", "degree", "betweenness", "closeness", "eigenvector"]


def rows() -> Iterator[Row]:
    recording = interdep.Recording(signals(CHANNELS), SFREQ)
    tensor = interdep.compute(recording, "correlation", window=2, step=0.2, progress=False)["correlation"][:WINDOWS]
    ours, table = fastest(lambda: interdep.network(tensor, metrics=METRICS, density=DENSITY, over_time=True), 2)
    some = tensor[:: WINDOWS // SOME]
    theirs, expected = fastest(lambda: [with_networkx(matrix) for matrix in some.values], 1)
    found = table[table["time"].isin(some["time"].values) & (table["metric"] != "eigenvector")]["value"]
    work = f"Seven graph measures; {WINDOWS:,} windows of {CHANNELS} channels"
    yield Row(work, "A loop over NetworkX", theirs / SOME, ours / WINDOWS, agreement(found, np.ravel(expected), 1e-9))


def with_networkx(matrix: np.ndarray) -> list[float]:
    """Its eigenvector is timed but not returned, since it stops at a coarser tolerance."""
    pairs, graph = np.transpose(np.triu_indices(len(matrix), 1)), nx.empty_graph(len(matrix))
    graph.add_edges_from(pairs[np.argsort(-matrix[*pairs.T])[: round(DENSITY * len(pairs))]].tolist())
    nx.eigenvector_centrality(graph, max_iter=10_000)
    modules = nx.community.greedy_modularity_communities(graph)
    whole = [nx.global_efficiency(graph), nx.average_clustering(graph), nx.community.modularity(graph, modules)]
    by_channel = dict(graph.degree), nx.betweenness_centrality(graph), nx.closeness_centrality(graph)
    return [*whole, *(each[channel] for each in by_channel for channel in graph)]
