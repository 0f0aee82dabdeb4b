"""Clustering against scikit-learn's SpectralClustering on each window."""

from collections.abc import Iterator

import numpy as np
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

import interdep

from ..timing import SFREQ, Row, fastest, require

WINDOWS = 1000


def rows() -> Iterator[Row]:
    simulated = interdep.simulate.seizure(64, phase_length=WINDOWS / 2)
    before = interdep.Recording(simulated.recording.get_data(stop=WINDOWS), sfreq=SFREQ)
    tensor = interdep.compute(before, ["correlation"], window=1, progress=False)["correlation"]
    ours, groups = fastest(lambda: interdep.cluster(tensor, n_clusters=3, n_states=3, summary="pairs"))
    theirs, labels = fastest(lambda: baseline(tensor.values), 1)
    score = adjusted_rand_score(groups.labels["all"].to_numpy(int), labels)
    require(score == 1, f"the groups differ (adjusted Rand index {score:.2f})")
    work = f"Clustering {len(tensor):,} windows of 64 channels"
    yield Row(work, "scikit-learn's `SpectralClustering` per window", theirs, ours, "same groups")


def baseline(affinities: np.ndarray) -> np.ndarray:
    """Split each window, then split the channels by how often they were together."""
    model = SpectralClustering(3, affinity="precomputed", random_state=0)
    labels = np.array([model.fit_predict(matrix) for matrix in affinities])
    return model.fit_predict((labels[:, :, None] == labels[:, None]).mean(axis=0) + 1e-3)
