"""Compare measures on one data set, whose true links are known."""

import interdep

recording, links = interdep.simulate.graef_var()  # or: interdep.read("patient.edf"), and no truth=
result = interdep.compute(recording, ["h", "ctir", "eipr", "pdc", "coherence"], chance=True)
print(interdep.compare(result, truth=links))
