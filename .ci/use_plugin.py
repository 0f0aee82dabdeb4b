"""Uses the example plugin package, installed beside interdep, with no import of it and no --plugin."""

import numpy as np

import interdep
from interdep.app.commands.cli import main

interdep.check_measure("lagged_correlation")

signals = np.random.default_rng(0).standard_normal((4, 2560))
signals[1] += np.roll(signals[0], 3)
np.save("signals.npy", signals)
try:
    main(["run", "signals.npy", "--sfreq", "256", "--window", "1", "-m", "lagged_correlation", "--out", "out"])
except SystemExit as stop:
    if stop.code:
        raise

strongest = interdep.strongest_links(interdep.load("out")["lagged_correlation"], 1).iloc[0]
assert (strongest["source"], strongest["target"]) == ("ch1", "ch2"), strongest
