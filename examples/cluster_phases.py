"""Cluster the channels in each phase of a seizure, and list those that move."""

import interdep

recording = interdep.simulate.seizure().recording  # or: interdep.read("patient.edf")
result = interdep.compute(recording, ["h"], window=4)
phases = interdep.phases(recording, preictal=60, postictal=60)
groups = interdep.cluster(result["h"], n_clusters=3, phases=phases)
print(groups)
print(groups.moves)
