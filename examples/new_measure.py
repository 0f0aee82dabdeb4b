"""Add a measure of your own, and cluster the channels with it."""

import numpy as np

import interdep


@interdep.register
class LagOne(interdep.Measure):
    """Absolute correlation of the source with the target's next sample."""

    name = "lag_one"
    directed = True

    def compute(self, window: interdep.Window) -> np.ndarray:
        return np.abs(window.standardized[:, :-1] @ window.standardized[:, 1:].T) / window.n_samples


result = interdep.compute(interdep.simulate.seizure().recording, ["lag_one"])  # or: interdep.read("patient.edf")
print(interdep.cluster(result["lag_one"], n_clusters=3, phases=interdep.phases(result, preictal=60, postictal=60)))
