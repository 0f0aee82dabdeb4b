"""How often a simulated focus is among the top three: ``python -m benchmarks.accuracy.ranking``.

The rules were developed on seeds from 1000 on. These start at 0.
"""

from typing import Any

import numpy as np

import interdep
from interdep.app.settings.records import DEFAULT_MEASURES

KINDS: dict[str, dict[str, Any]] = {
    "Rhythmic spiking": {},
    "Low-voltage fast onset": {"onset": "fast"},
    "Wide focus (3 channels)": {"focus_size": 3},
    "Common reference": {"common": 1.0},
    "Fast onset under a common reference": {"onset": "fast", "common": 1.0},
}
RULES = ("`rank_channels`", "Variance")
SEIZURES_PER_KIND, BRIDGED = 20, 8


def rankings(recording: interdep.Recording) -> list[list[str]]:
    """Order the channels by each of the rules."""
    onset = recording.seizures[0]
    result = interdep.compute(recording.crop(0, onset.offset), DEFAULT_MEASURES, chance=True, progress=False)
    variance = result["signal_variance"].sel(time=onset.onset + 2).to_series().sort_values(ascending=False)
    tables = interdep.rank_channels(result), variance
    return [list(each.index) for each in tables]


def focus_found(seed: int, settings: dict[str, Any]) -> list[bool]:
    """Tell for each rule whether a focus channel is in its top three."""
    simulated = interdep.simulate.seizure(phase_length=8, seed=seed, **settings)
    return [not set(order[:3]).isdisjoint(simulated.focus) for order in rankings(simulated.recording)]


def bridge_first(seed: int) -> list[bool]:
    """Make two channels outside the focus near copies, and tell for each rule whether one of them comes first."""
    simulated, rng = interdep.simulate.seizure(phase_length=8, seed=seed), np.random.default_rng(seed)
    signals, names = simulated.recording.get_data(), simulated.recording.channels
    pair = rng.choice(np.flatnonzero(~np.isin(names, simulated.focus)), 2, replace=False)
    sizes = signals[pair].std(axis=1, keepdims=True)
    shared = (signals[pair] / sizes).mean(axis=0)
    signals[pair] = sizes[0] * (shared + 0.1 * shared.std() * rng.standard_normal((2, len(shared))))
    bridged = interdep.Recording(signals, simulated.recording.sfreq, names, seizures=simulated.recording.seizures)
    return [names.index(order[0]) in pair for order in rankings(bridged)]


def main() -> None:
    """Print the table."""
    print(f"| Seizure | {' | '.join(RULES)} |\n|---|--:|--:|")
    for row, (kind, settings) in enumerate(KINDS.items()):
        _print_row(kind, [focus_found(row + len(KINDS) * index, settings) for index in range(SEIZURES_PER_KIND)])
    _print_row(f"A bridged pair comes first, of {BRIDGED}", [bridge_first(seed) for seed in range(BRIDGED)])


def _print_row(title: str, found: list[list[bool]]) -> None:
    print(f"| {title} | {' | '.join(map(str, np.sum(found, axis=0)))} |", flush=True)


if __name__ == "__main__":
    main()
