"""Add a measure of your own, and cluster the channels with it."""

import numpy as np

import interdep


@interdep.register
def lag_one(source: np.ndarray, target: np.ndarray) -> float:
    """Absolute correlation of the source with the target's next sample."""
    return abs(np.corrcoef(source[:-1], target[1:])[0, 1])


recording = interdep.simulate.seizure(12).recording  # or: interdep.read("patient.edf")
result = interdep.compute(recording, ["lag_one"], chance=True)
print(interdep.cluster(result, phases=interdep.phases(recording, preictal=60, postictal=60)))
