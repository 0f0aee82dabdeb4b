"""What `run` states under its default settings, where the truth is known."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy.signal
from sklearn.metrics import adjusted_rand_score

import interdep

DRAWS = 20
_DIFFERENCES = ["coupling", "change", "states"]


def tables(data: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    backgrounds = [interdep.read(file) for file in sorted((data / "depth_patients").glob("sub-*/*/*.edf"))]
    shams = [_sham(backgrounds[seed % len(backgrounds)], seed) for seed in range(DRAWS)]
    rows = {
        "The simulated seizure's groups are found, and hold": [_seizure_holds(seed) for seed in range(DRAWS)],
        "Weak groups over ten minutes are found, and hold": [_weak_groups_hold(seed) for seed in range(DRAWS)],
        "A common signal in a sham seizure changes no finding": [same for same, _ in shams],
        "With `broadband_coherence` leading, its rise is not found": [fails for _, fails in shams],
    }
    table = pd.DataFrame({f"Of {DRAWS} draws": [str(sum(each)) for each in rows.values()]}, list(rows))
    yield "Default runs", table.rename_axis("outcome")


def _run(signals: np.ndarray, sfreq: float, channels: list[str], measure: str = "auto", **more: Any) -> dict[str, Any]:
    raw = mne.io.RawArray(signals, mne.create_info(channels, sfreq, "seeg"), verbose=False)
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        with contextlib.redirect_stderr(io.StringIO()):
            study = interdep.run(raw, out, measures=[measure], workers=1, **more)
        return {"findings": study.findings, "clusters": study.clusters}


def _found_and_holding(tables: dict[str, Any], planted: dict[str, Any]) -> bool:
    groups, clusters = tables["findings"].query("topic == 'groups'"), tables["clusters"].groupby("phase")["cluster"]
    right = all(adjusted_rand_score(each, clusters.get_group(phase)) >= 0.9 for phase, each in planted.items())
    return right and bool((groups["status"] == "found").all() and groups["holds"].fillna(False).all())


def _seizure_holds(seed: int) -> bool:
    simulation = interdep.simulate.seizure(seed=seed)
    recording = simulation.recording
    seizures = [(each.onset, each.offset) for each in recording.seizures]
    found = _run(
        recording.get_data(), recording.sfreq, recording.channels, seizures=seizures, preictal=60, postictal=60
    )
    return _found_and_holding(found, simulation.groups)


def _weak_groups_hold(seed: int) -> bool:
    """Three scattered groups of eight, each with a source of 0.25 times a channel's size."""
    rng = np.random.default_rng(seed)
    planted, noise = rng.permutation(24) % 3, scipy.signal.lfilter([1], [1, -0.9], rng.standard_normal((27, 600 * 256)))
    channels = [f"{shaft}{number}" for shaft in "ABC" for number in range(1, 9)]
    return _found_and_holding(_run(noise[3:] + 0.25 * noise[planted], 256, channels), {"all": planted})


def _sham(background: interdep.Recording, seed: int) -> tuple[bool, bool]:
    """Add a signal of half to three times the channels' size to all of them, during the middle of three minutes."""
    rng = np.random.default_rng(seed)
    start = rng.uniform(0, background.duration - 181)
    plain, marks = background.crop(start, start + 180).get_data(), {"seizures": [(60, 120)]}
    common = scipy.signal.lfilter([1], [1, -0.9], rng.standard_normal(plain.shape[1]))
    common *= rng.uniform(0.5, 3) * np.median(plain.std(axis=1)) / common.std()
    spoiled = plain + common * (np.arange(len(common)) / background.sfreq // 60 == 1)
    without, reference_free, broadband = (
        _run(signals, background.sfreq, background.channels, measure, **marks)["findings"].set_index("topic")["status"]
        for signals, measure in ((plain, "auto"), (spoiled, "auto"), (spoiled, "broadband_coherence"))
    )
    return reference_free[_DIFFERENCES].equals(without[_DIFFERENCES]), broadband["coupling"] == "not_found"
