import numpy as np
import pandas as pd
import pytest

import interdep
from interdep.app.benchmark import command, running
from interdep.app.benchmark.command import _recordings
from interdep.app.benchmark.conditions import Plan, scene_of
from interdep.app.benchmark.sources import Background
from interdep.app.settings.records import Settings


def lagged(window, lags):
    z = np.diff(window.standardized)
    return np.max([np.abs(z[:, :-lag] @ z[:, lag:].T) for lag in lags], axis=0) / (z**2).sum(axis=1).mean()


class Leads(interdep.Measure):
    name, directed = "leads", True

    def compute(self, window):
        return lagged(window, range(1, 11))


class Swapped(Leads):
    name = "swapped"

    def compute(self, window):
        return super().compute(window).T


class Spectra(Leads):
    name = "spectra"

    def compute(self, window):
        # Each channel's own spectrum counts alone. That two spectra vary together would be a true link.
        roughness = np.diff(window.standardized).std(axis=1)
        return 2 * roughness[:, None] + roughness


@pytest.fixture
def few(monkeypatch):
    """Fewer repeats and conditions, and no rivals."""
    monkeypatch.setattr(running, "REPEATS", 4)
    monkeypatch.setattr(running, "CONDITIONS", ["plain", "common_reference"])
    monkeypatch.setattr(command, "RIVALS", ())


@pytest.mark.parametrize("real", [False, True], ids=["simulated", "real"])
def test_a_sound_a_swapped_and_a_spectral_measure_score_high_reversed_and_at_chance(few, request, real):
    background = request.getfixturevalue("real_data") / "seizures/scalp_continuous.edf" if real else None
    found = interdep.benchmark([Leads, Swapped, Spectra], background, workers=1)
    scores = found.scores.query("condition == 'plain'").pivot(index="measure", columns="test", values="value")
    assert scores.loc["leads", ["links", "direction"]].min() > 0.9
    assert scores.loc["swapped", "direction"] < 0.1
    assert scores.loc["spectra", ["links", "direction"]].tolist() == pytest.approx([0.5, 0.5], abs=0.1)
    assert found.recommended["direction"] == "leads"
    assert ("reliability" in scores) == real


def test_the_command_writes_a_scorecard_and_keeps_its_scenes(few, command, tmp_path, monkeypatch):
    flags = ["benchmark", "-m", "correlation", "-m", "imaginary_coherence", "--out", tmp_path, "--workers", 1]
    command(*flags)
    table = pd.read_csv(tmp_path / "scores.csv")
    scores = table.set_index(["measure", "test", "condition"]).sort_index()
    false = scores["value"][:, "false_links", "common_reference"]
    assert false["imaginary_coherence"] < 0.15 < 0.5 < false["correlation"]
    assert "symmetric" in scores.loc[("correlation", "direction", "plain"), "reason"]
    assert table.dropna(subset="value").eval("low <= value <= high").all()
    assert (tmp_path / "figures/links_over_coupling.svg").exists()
    assert "-m imaginary_coherence" in (tmp_path / "scorecard.html").read_text("utf-8")

    computed = []
    monkeypatch.setattr(running, "scene_of", lambda *given: computed.append(given) or scene_of(*given))
    min((tmp_path / ".interdep-scores").iterdir()).unlink()
    command(*flags)
    assert len(computed) == 1
    assert pd.read_csv(tmp_path / "scores.csv").query("test != 'seconds'").equals(table.query("test != 'seconds'"))


def test_a_background_of_identical_channels_gives_unrelated_ones(noise):
    background = Background([interdep.Recording(np.tile(noise(1, 128 * 200), (3, 1)), 128)], 2)
    scene = scene_of(Plan("plain", False, 0, 2, 0), background, 0)
    assert np.abs(np.corrcoef(np.diff(scene.recording.get_data())) - np.eye(12)).max() < 0.15


def test_a_short_background_and_a_filter_without_one_are_refused(noise):
    with pytest.raises(interdep.InputError, match="usable windows"):
        interdep.benchmark(["correlation"], interdep.Recording(noise(3, 1024), 128))
    with pytest.raises(interdep.InputError, match="without a background"):
        interdep.benchmark(["correlation"], notch=50)


def test_the_mains_of_one_background_is_removed_from_all_unless_that_is_turned_off(noise):
    hum = np.sin(2 * np.pi * 50 * np.arange(128 * 30) / 128)
    given = [interdep.Recording(noise(4, len(hum), seed) + seed * hum, 128) for seed in (0, 1)]
    for notch, expected in (("auto", [{"notch": 50}]), (None, [])):
        assert [each.preprocessing for each in _recordings(given, Settings().changed(notch=notch))] == [expected] * 2
