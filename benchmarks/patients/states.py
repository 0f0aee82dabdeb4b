"""Whether states, pathways and hubs show where they were planted, and stay away where nothing was."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import interdep
from interdep.framework.arrays import Array

from .recordings import patients
from .reviewer import DRAWS, GRID, LEADING, Tables, analysed, smooth_field

RATE, WINDOW = 250, 2


def sources(data: Path) -> list[Array]:
    """Return the minute before each scalp seizure, scaled by the size of its steps."""
    quiet = [each.get_data(0, 60) for own in patients(data / "scalp_cohort") for each in own]
    return [each / np.diff(each).std(axis=1, keepdims=True) for each in quiet]


def taking_turns(rng: np.random.Generator, quiet: list[Array], order: Array, sizes: Array) -> Array:
    """Give 16 unrelated real channels the network `order` names in each window, at that window's size."""
    n, length = 16, len(order) * WINDOW * RATE
    pieces = -(-length // quiet[0].shape[1])
    picks = rng.permutation(list(itertools.product(range(len(quiet)), rng.permutation(17)[:5])))
    signals = np.array([np.roll(quiet[file][row], rng.integers(15000)) for file, row in picks[: (n + 3) * pieces]])
    signals = signals.reshape(n + 3, -1)[:, :length]
    for network in range(3):
        for channel in rng.permutation(n)[:6]:
            signals[channel] += np.repeat(sizes * (order == network), WINDOW * RATE) * np.roll(
                signals[n + network], rng.integers(4)
            )
    return signals[:n]


def tables(data: Path) -> Tables:
    quiet, rows = sources(data), {}
    for name in ("Three networks take turns", "One network", "One network of changing amplitude", "No network"):
        found = []
        for seed in range(DRAWS):
            rng = np.random.default_rng(seed)
            order = np.repeat(np.cumsum(rng.integers(1, 3, 40)) % 3, rng.integers(4, 12, 40))[:120]
            sizes = {"One network of changing amplitude": np.array([0.5, 1, 2])[order], "No network": 0 * order}.get(
                name, 1 + 0 * order
            )
            order = order if name.startswith("Three") else 0 * order
            recording = interdep.Recording(taking_turns(rng, quiet, order, sizes), RATE)
            result = interdep.compute(recording, LEADING, window=WINDOW, chance=True, progress=False)
            states = interdep.states(interdep.excess(result)[LEADING])
            found.append((100 * (states.n_states == len(set(order))), adjusted_rand_score(order, states.labels)))
        rows[name] = dict(
            zip(("Percent with the right count", "Adjusted Rand index"), np.mean(found, axis=0), strict=True)
        )
    yield (
        f"States in unrelated real channels, {DRAWS} draws",
        pd.DataFrame(rows).T.map("{:.2f}".format).rename_axis("Signals"),
    )

    rows = {}
    for name, kinds in (("Two kinds of seizure", [0, 1] * 3), ("One kind", [0] * 6)):
        right = [set(_kinds(np.random.default_rng(seed), quiet, kinds)) for seed in range(DRAWS)]
        rows[name] = {"Percent of draws right": f"{100 * np.mean([each == {True} for each in right]):.0f}"}
    for name, share in (("A smooth field has no hub", 0.0), ("One contact that shares signals with eight others", 1.0)):
        hubs = [
            _hubs(np.random.default_rng(seed), reach, share) for seed, reach in enumerate([1, 2, 3, 5] * (DRAWS // 4))
        ]
        rows[name] = {
            "Percent of draws right": f"{100 * np.mean([each == ({'G28'} if share else set()) for each in hubs]):.0f}"
        }
    yield f"Pathways and hubs, {DRAWS} draws", pd.DataFrame(rows).T.rename_axis("Signals")


def _kinds(rng: np.random.Generator, quiet: list[Array], kinds: list[int]) -> Iterator[bool]:
    """Let seizures pass through the same three networks, in one order or in its reverse, at their own pace."""
    paths = [np.repeat([0, 1, 2][:: -1 if kind else 1], rng.integers(4, 7, 3)) for kind in kinds]
    order, edges = np.concatenate(paths), WINDOW * RATE * np.cumsum([len(each) for each in paths])
    parts = np.split(taking_turns(rng, quiet, order, np.ones(len(order))), edges[:-1], axis=1)
    recordings = [interdep.Recording(each, RATE, seizures=[(0, each.shape[1] / RATE)]) for each in parts]
    for row in analysed(recordings, WINDOW).pathways.itertuples():
        yield (row.kind_a == row.kind_b) == (kinds[row.seizure_a - 1] == kinds[row.seizure_b - 1])


def _hubs(rng: np.random.Generator, reach: float, share: float) -> set[str]:
    recordings, spokes = smooth_field(rng, reach, "none", False), rng.permutation(np.delete(np.arange(64), 27))[:8]
    for place, each in enumerate(recordings):
        data = each.get_data()
        shared = share * rng.standard_normal((8, data.shape[1]))
        data[spokes] += shared
        data[27] += shared.sum(axis=0)
        recordings[place] = interdep.Recording(data, each.sfreq, each.channels, seizures=each.seizures)
    return set(analysed(recordings, 2, electrodes=GRID).hubs.query("hub")["channel"])
