"""How often each test and interval errs where the truth is known: ``python -m benchmarks.accuracy.calibration``."""

import warnings

import numpy as np
import scipy.signal

import interdep

from ..patients.recordings import PAIR_MEASURES
from ..timing import SFREQ

SURROGATES = 39
RECORDINGS = 200


def colored_noise(n_channels: int, seconds: float, seed: int) -> np.ndarray:
    """Draw independent AR(1) noise with a pole of 0.9."""
    white = np.random.default_rng(seed).standard_normal((n_channels, round(seconds * SFREQ) + 200))
    return scipy.signal.lfilter([1], [1, -0.9], white)[:, 200:]


def print_noise() -> None:
    """Test the links among 16 independent channels."""
    full = interdep.measure("eipr", select=False, label="eipr_full")
    recording = interdep.Recording(colored_noise(16, 64, 0), SFREQ)
    result = interdep.compute(recording, [*PAIR_MEASURES, full], surrogates=SURROGATES)
    names, links = [*PAIR_MEASURES, "eipr_full"], ~np.eye(16, dtype=bool)
    shares = (f"{(result[f'{name}_p'].values[:, links] <= 0.05).mean():.1%}" for name in names)
    print(f"| {' | '.join(f'`{name}`' for name in names)} |\n{'|--:' * len(names)}|\n| {' | '.join(shares)} |\n")


def print_graef() -> None:
    """Test the true and the absent links of Graef's model, in 100 windows of 512 samples."""
    recording, links = interdep.simulate.graef_var(n_samples=100 * 512)
    present = np.asarray(links)
    absent = ~present & ~np.eye(len(present), dtype=bool)
    print("| `eipr` | True links found | Absent links rejected |\n|---|--:|--:|")
    for select in (True, False):
        eipr = interdep.measure("eipr", order=5, select=select)
        rejected = interdep.compute(recording, eipr, surrogates=SURROGATES)["eipr_p"].values <= 0.05
        print(f"| `select={select}` | {rejected[:, present].mean():.1%} | {rejected[:, absent].mean():.1%} |")
    print()


def print_phases() -> None:
    """Compare two halves of recordings in which nothing changes."""
    print("| Windows per phase | Step | Groups said to change | Intervals that cover zero |\n|--:|--:|--:|--:|")
    for seconds, step in [(15, 1), (60, 1), (30, 0.25)]:
        phases, p, covered = {"a": [(0, seconds)], "b": [(seconds, 2 * seconds)]}, [], []
        for seed in range(RECORDINGS):
            sources = colored_noise(15, 2 * seconds, seed)
            signals = sources[:12] + 0.7 * np.repeat(sources[12:], 4, axis=0)
            result = interdep.compute(interdep.Recording(signals, SFREQ), "correlation", window=1, step=step)
            comparison = interdep.compare(
                result, phases=phases, n_clusters=3, summary="pairs", reject="none", seed=seed
            )
            groups = comparison.clusterings["correlation"]
            p.append(groups.change.at[0, "p"])
            covered.append(comparison.contrast.at[0, "low"] <= 0 <= comparison.contrast.at[0, "high"])
        cells = f"{np.mean(np.array(p) <= 0.05):.1%} | {np.mean(covered):.1%}"
        print(f"| {groups.windows['a']} | {step:g} s | {cells} |", flush=True)


def main() -> None:
    warnings.simplefilter("error", interdep.DataWarning)
    print_noise()
    print_graef()
    print_phases()


if __name__ == "__main__":
    main()
