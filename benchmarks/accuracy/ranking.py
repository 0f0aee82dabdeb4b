"""How often `rank_channels` puts a simulated focus among the top three: ``python -m benchmarks.accuracy.ranking``.

The rule was developed on seeds from 1000 on. These start at 0.
"""

from typing import Any

import interdep
from interdep.app.pipeline.request.options import DEFAULT_MEASURES

KINDS: dict[str, dict[str, Any]] = {
    "Rhythmic spiking": {},
    "Low-voltage fast onset": {"onset": "fast"},
    "Wide focus (3 channels)": {"focus_size": 3},
    "Common reference": {"common": 1.0},
    "Fast onset under a common reference": {"onset": "fast", "common": 1.0},
}
SEIZURES_PER_KIND = 20


def hits(seed: int, settings: dict[str, Any]) -> tuple[bool, bool]:
    """Tell whether a focus channel is in the top three by the score, and by plain variance."""
    simulated = interdep.simulate.seizure(phase_length=8, seed=seed, **settings)
    result = interdep.compute(simulated.recording, DEFAULT_MEASURES)
    variance = result["signal_variance"].sel(time=simulated.recording.seizures[0].onset + 2).to_series()
    by_score, by_variance = (set(x.nlargest(3).index) for x in (interdep.rank_channels(result)["score"], variance))
    return not by_score.isdisjoint(simulated.focus), not by_variance.isdisjoint(simulated.focus)


def main() -> None:
    """Print the table."""
    print(f"| Seizure | Score, of {SEIZURES_PER_KIND} | Variance, of {SEIZURES_PER_KIND} |\n|---|---|---|")
    for row, (kind, settings) in enumerate(KINDS.items()):
        found = [hits(row + len(KINDS) * index, settings) for index in range(SEIZURES_PER_KIND)]
        print(f"| {kind} | {' | '.join(str(sum(column)) for column in zip(*found, strict=True))} |", flush=True)


if __name__ == "__main__":
    main()
