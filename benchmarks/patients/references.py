"""Whether the groups of `reference_free_coherence` depend on the reference, repeat, and match planted ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal
from sklearn.metrics import adjusted_rand_score

import interdep
from interdep.analytics.groups.partition import Groups

NAME = "reference_free_coherence"
#: The mains frequency and the window of each tree.
TREES = {"grid_patient": (60, 2), "depth_patients": (50, 4), "scalp_cohort": (50, 4), "eyes": (60, 4)}
SEIZURE_DRAWS, WEAK_DRAWS = 40, 10


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Lowest adjusted Rand index with the groups as recorded", _formatted(_references(data))
    yield "Two minutes against those six minutes later: adjusted Rand index", _formatted(_later(data))
    yield "Planted groups", _formatted(_planted())


def _formatted(rows: Iterator[tuple[str, dict[str, float]]]) -> pd.DataFrame:
    return pd.DataFrame(dict(rows)).T.map("{:.2f}".format).rename_axis("data")


def _groups(recordings: list[interdep.Recording], window: float = 4, phases: list[dict] | None = None) -> Groups:
    phases = phases or [interdep.phases(each) for each in recordings]
    results = [
        interdep.compute(each, NAME, window=window, chance=True, phases=own, workers=1, progress=False)
        for each, own in zip(recordings, phases, strict=True)
    ]
    return interdep.cluster(results, phases=phases)


def _slow_noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return scipy.signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.standard_normal(shape))


def _with_common_signal(recording: interdep.Recording) -> interdep.Recording:
    """Add noise of twice the median channel's amplitude, except where a file is padded with zeros."""
    data = recording.get_data()
    common = 2 * np.median(data.std(axis=1)) * _slow_noise(np.random.default_rng(0), data.shape[1])
    marks = {"seizures": recording.seizures, "bad_spans": recording.bad_spans}
    return interdep.Recording(data + common * (np.ptp(data, axis=0) > 0), recording.sfreq, recording.channels, **marks)


def _references(data: Path) -> Iterator[tuple[str, dict[str, float]]]:
    for tree, (mains, window) in TREES.items():
        scores = []
        for person in sorted((data / tree).glob("sub-*")):
            files = [interdep.read(file).preprocess(notch=mains) for file in sorted(person.glob("*/*.edf"))]
            recorded = _groups(files, window).labels
            for column, changed in {
                "Average reference": [each.preprocess(reference="average") for each in files],
                "Common signal added": list(map(_with_common_signal, files)),
            }.items():
                labels = _groups(changed, window).labels
                scores += [{column: adjusted_rand_score(recorded[phase], labels[phase])} for phase in recorded]
        yield tree, pd.DataFrame(scores).min().to_dict()


def _later(data: Path) -> Iterator[tuple[str, dict[str, float]]]:
    for file in sorted((data / "depth_patients").glob("*/*/*.edf")):
        recording, scores = interdep.read(file).preprocess(notch=50), {}
        for start in (0, 60, 120):
            pair = (_groups([recording.crop(first, first + 120)]).labels.iloc[:, 0] for first in (start, start + 360))
            scores[f"From {start} s"] = adjusted_rand_score(*pair)
        yield file.parent.parent.name, scores


def _planted() -> Iterator[tuple[str, dict[str, float]]]:
    """Count a draw only if the groups are exactly right, and pass the tests, in every phase."""

    def is_found(groups: Groups, truth: pd.DataFrame) -> bool:
        return all(
            adjusted_rand_score(truth[phase], groups.labels[phase]) == 1
            and groups.verdict(phase) in ("distinct", "blurred")
            for phase in truth
        )

    draws = (interdep.simulate.seizure(seed=seed, unequal_spectra=True) for seed in range(SEIZURE_DRAWS))
    found = [is_found(_groups([each.recording], phases=[each.phases]), each.groups) for each in draws]
    yield "Simulated seizure", {"Share of draws": np.mean(found)}

    truth, found = pd.DataFrame({"all": np.arange(18) % 3}), []
    for rng in map(np.random.default_rng, range(WEAK_DRAWS)):
        own, shared, common = (_slow_noise(rng, count, 256 * 600) for count in (18, 3, 1))
        signals = (0.95**0.5 * own + 0.05**0.5 * shared[truth["all"]]) * rng.lognormal(0, 0.3, (18, 1)) + common
        found.append(is_found(_groups([interdep.Recording(signals, 256)], phases=[{"all": [(0, 600)]}]), truth))
    yield "Ten minutes, groups share 5 % of their variance", {"Share of draws": np.mean(found)}
