"""Every measure on the simulators, across coupling and noise: ``python -m benchmarks.accuracy.measure_table``."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.signal

import interdep
from interdep import simulate

SAMPLES = 2048
COPIES = 8
REPEATS = 5
#: The defaults suit EEG. A map forgets within a few samples, so it gets the papers' settings for maps.
FOR_MAPS = {"dim": 3, "delay": 1, "theiler": 10, "max_lag": 15, "bins": 8}
FOR_FLOWS = {"dim": 4, "delay": 3}
SYSTEMS: dict[str, tuple[Callable[..., Any], dict[str, int]]] = {
    "Hénon 0.1": (partial(simulate.henon, coupling=0.1), FOR_MAPS),
    "Hénon 0.1, noise 0.5": (partial(simulate.henon, coupling=0.1, noise=0.5), FOR_MAPS),
    "Hénon 0.4": (partial(simulate.henon, coupling=0.4), FOR_MAPS),
    "Hénon 0.4, noise 0.5": (partial(simulate.henon, coupling=0.4, noise=0.5), FOR_MAPS),
    "Hénon 0.9, noise 0.1": (partial(simulate.henon, coupling=0.9, noise=0.1), FOR_MAPS),
    "Rössler 1": (partial(simulate.rossler_lorenz, coupling=1), FOR_FLOWS),
    "Rössler 1, noise 0.5": (partial(simulate.rossler_lorenz, coupling=1, noise=0.5), FOR_FLOWS),
    "Rössler 5": (partial(simulate.rossler_lorenz, coupling=5), FOR_FLOWS),
    "Rössler 5, noise 0.5": (partial(simulate.rossler_lorenz, coupling=5, noise=0.5), FOR_FLOWS),
    "Graef": (simulate.graef_var, {}),
    "Graef, noise 1": (partial(simulate.graef_var, noise=1), {}),
}
SINGLE_SYSTEMS: dict[str, Callable[..., Any]] = {
    f"{title}{f', noise {noise}' * bool(noise)}": partial(simulator, noise=noise)
    for title, simulator in [
        ("Lorenz", simulate.lorenz),
        ("van der Pol", simulate.van_der_pol),
        ("Mackey–Glass", simulate.mackey_glass),
    ]
    for noise in (0, 0.1, 0.5)
}
#: These compare the channels of one network, so their value for a lone system means nothing.
OF_NETWORKS = ["fragility", "source_sink"]
#: EEG-like noise: the size of a signal common to all channels, and whether the pairs differ in spectrum.
CONFOUNDS = {"Plain": (0, False), "Unequal spectra": (0, True), "Common reference": (1, False)}
SFREQ, WINDOWS = 256, 10


def with_settings(kind: str, settings: dict[str, int]) -> list[Any]:
    """Return every measure of a kind, with those of `settings` that it takes."""
    table = interdep.measures()
    return [
        interdep.measure(name, **{key: value for key, value in settings.items() if key in parameters})
        for name, parameters in table.loc[table["kind"] == kind, "parameters"].items()
        if name not in OF_NETWORKS
    ]


def detection(simulator: Callable[..., Any], settings: dict[str, int], repeat: int) -> Any:
    """Record independent copies of a system side by side, and score one window against their links."""
    size = len(simulator(n_samples=SAMPLES).links)
    copies = [simulator(n_samples=SAMPLES, seed=repeat * COPIES + copy) for copy in range(2 * COPIES // size)]
    data, sfreq = np.vstack([copy.recording.get_data() for copy in copies]), copies[0].recording.sfreq
    result = interdep.compute(interdep.Recording(data, sfreq), with_settings("pair", settings), window=SAMPLES / sfreq)
    return areas(result, scipy.linalg.block_diag(*(copy.links for copy in copies)))


def confounded(common: float, unequal: bool, repeat: int) -> Any:
    """Compute on noise in which every other channel weakly drives the next, 20 ms later."""
    rng, n = np.random.default_rng(repeat), WINDOWS * 4 * SFREQ

    def noise(pole: float) -> np.ndarray:
        return scipy.signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(2 * n))[n:]

    data = np.array([noise(pole) for pole in np.resize([0.7, 0.9, 0.99] if unequal else [0.9], 2 * COPIES)])
    data[1::2] += 0.5 * np.roll(data[::2], 5, axis=1)
    # With the channels' own spectrum, the sum would still fit an autoregressive model without links.
    data += common * rng.uniform(0.5, 1.5, (len(data), 1)) * noise(0.7)
    return interdep.compute(interdep.Recording(data, SFREQ), with_settings("pair", {}), chance=True)


def confound_columns(common: float, unequal: bool) -> tuple[dict[str, str], ...]:
    """Return the areas by the values and by their excess, and the share of absent links with p below 0.05."""
    results = [confounded(common, unequal, repeat) for repeat in range(REPEATS)]
    truth = np.kron(np.eye(COPIES), [[0, 1], [0, 0]])
    values, beyond = (cells(areas(each, truth) for each in kind) for kind in (results, map(interdep.excess, results)))
    tests = pd.concat(map(interdep.links, results))
    pair_of = {name: number // 2 for number, name in enumerate(results[0]["source"].values)}
    absent = tests[tests["source"].map(pair_of) != tests["target"].map(pair_of)]
    false = (absent["p"] < 0.05).groupby(absent["measure"]).mean()
    return values, beyond, {name: f"{100 * false[name]:.0f}" for name in values}


def areas(result: Any, truth: np.ndarray) -> Any:
    return interdep.compare(result, truth=truth).detection.set_index("measure")


def link_column(simulator: Callable[..., Any], settings: dict[str, int]) -> dict[str, str]:
    return cells(detection(simulator, settings, repeat) for repeat in range(REPEATS))


def cells(tables: Iterable[Any]) -> dict[str, str]:
    means: Any = sum(tables) / REPEATS
    return {name: " / ".join(f"{100 * area:.0f}" for area in row.dropna()) or "NaN" for name, row in means.iterrows()}


def value_column(simulator: Callable[..., Any]) -> dict[str, str]:
    copies = [simulator(seed=seed).recording for seed in range(REPEATS)]
    recording = interdep.Recording(np.vstack([copy.get_data() for copy in copies]), copies[0].sfreq)
    result = interdep.compute(recording, with_settings("channel", {}), window=recording.duration)
    return {str(name): f"{np.median(values):.3g}".replace("nan", "NaN") for name, values in result.items()}


def markdown(titles: Iterable[str], columns: list[dict[str, str]]) -> str:
    rows = [["Measure", *titles], ["---"] * (len(columns) + 1)]
    rows += [[f"`{name}`", *(column[name] for column in columns)] for name in columns[0]]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    warnings.simplefilter("ignore", interdep.DataWarning)  # one window is too few to cluster, and NaN is shown
    raw, beyond, false = zip(*(confound_columns(*each) for each in CONFOUNDS.values()), strict=True)
    titles = [*CONFOUNDS, "Unequal spectra, raw values", *(f"False links, {title.lower()}" for title in CONFOUNDS)]
    print(markdown(titles, [*beyond, raw[1], *false]), end="\n\n", flush=True)
    print(markdown(SYSTEMS, [link_column(*system) for system in SYSTEMS.values()]), end="\n\n", flush=True)
    print(markdown(SINGLE_SYSTEMS, [value_column(simulator) for simulator in SINGLE_SYSTEMS.values()]))


if __name__ == "__main__":
    main()
