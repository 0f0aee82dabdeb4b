import shlex

import numpy as np
import pytest

import interdep
from interdep import Recording
from interdep.framework.recordings.quality import inspect_recording
from interdep.framework.recordings.recording import from_signal

TIME = np.arange(7680) / 256


def found(data, **details):
    findings = inspect_recording(Recording(data, 256, **details))
    return [(finding.kind, ",".join(finding.channels), finding.remedy) for finding in findings]


@pytest.mark.parametrize("pole", [0, 0.9, 0.999])
@pytest.mark.parametrize("shape", [(1, 7680), (3, 300), (24, 7680), (300, 512), (4, 40), (2, 1)])
def test_plain_noise_raises_no_alarm(noise, shape, pole):
    assert found(noise(*shape, pole=pole)) == []


def test_offsets_units_rounding_and_filters_raise_no_alarm(noise):
    data = np.round(20 * noise(8, 7680) + 60_000) * np.logspace(-7, 7, 8)[:, None]
    assert found(data) == []
    assert inspect_recording(Recording(data, 256).preprocess(band=(8, 13))) == []


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda data: 0 * data[2] + 7, ("flat", "ch3", "--exclude ch3")),
        (lambda data: np.where(TIME < 3, 7, data[2]), ("flat", "ch3", "")),
        (lambda data: np.nan * data[2], ("missing", "ch3", "--exclude ch3")),
        (lambda data: np.where(TIME == 3, np.inf, data[2]), ("missing", "ch3", "")),
        (lambda data: np.clip(data[2], -2.5, 2.5), ("clipped", "ch3", "--exclude ch3")),
        (lambda data: np.minimum(data[2], 4.5), ("clipped", "ch3", "")),
        (lambda data: np.round(data[2] / 2), ("quantised", "ch3", "--exclude ch3")),
        (lambda data: 5 - 3 * data[0], ("duplicated", "ch1,ch3", "--exclude ch3")),
        (lambda data: data[2] + 2 * np.sin(2 * np.pi * 50.1 * TIME), ("mains", "ch3", "--notch 50")),
        (lambda data: data[2] + 2 * np.sin(2 * np.pi * 60 * TIME), ("mains", "ch3", "--notch 60")),
    ],
)
def test_one_spoiled_channel_gives_one_finding(noise, spoil, expected):
    data = noise(8, 7680)
    data[2] = spoil(data)
    assert found(data) == [expected]


@pytest.mark.parametrize("decimals", [1, 15])
def test_a_closed_chain_is_dependent_until_the_remedy_is_applied(noise, decimals):
    data = noise(8, 7680)
    data[2] = data[0] - data[1]
    [(kind, channels, remedy)] = found(data := data.round(decimals))
    assert (kind, channels) == ("dependent", "ch1,ch2,ch3")
    assert inspect_recording(interdep.read(data, sfreq=256, exclude=remedy.split()[1])) == []


def test_the_remedy_for_a_dependence_spares_the_loudest_channel(noise):
    data = noise(8, 7680)
    data[2] *= 4
    assert [remedy for kind, _, remedy in found(data - data.mean(axis=0)) if kind == "dependent"] == ["--exclude ch8"]


def test_two_channels_that_are_merely_alike_are_not_dependent(noise):
    data = noise(3, 7680)
    data[2] = data[0] + 0.02 * data[2]
    assert found(data) == []


def test_channels_that_only_drift_alike_are_not_dependent(noise):
    drifts = np.array([[1, 0], [0, 1], [1, 1]]) @ np.array([np.sin(TIME), np.cos(1.7 * TIME)])
    assert found(100 * drifts + noise(3, 7680, pole=0)) == []


def test_a_common_signal_gives_way_to_a_dependence_under_the_average_reference(noise):
    data = noise(8, 7680) + 3 * noise(1, 7680, seed=1)
    assert [(kind, remedy) for kind, _, remedy in found(data)] == [("common", "--reference average")]
    assert [kind for kind, _, _ in found(data - data.mean(axis=0))] == ["dependent"]


def test_a_remedy_survives_the_shell(noise):
    data = noise(8, 7680)
    data[:3] = 0
    [(_, _, remedy)] = found(data, channels=["A'1", "T8-P8 (2)", "x,y", *"defgh"])
    assert shlex.split(remedy) == ["--exclude", "A'1,T8-P8 (2)", "--exclude=x,y"]


def test_spans_marked_bad_are_not_examined(noise):
    data = noise(4, 7680)
    data[:, 2560:5120] = np.nan
    assert found(data, bad_spans=[(10, 20)]) == []
    assert found(data, bad_spans=[(0, 30)]) == []


def test_a_week_is_judged_from_under_a_minute_spread_over_it(noise):
    class Week:
        shape = 4, 256 * 86400 * 7

        def read(self, start, stop):
            spans.append((start, stop))
            return noise(4, stop - start, seed=start)

    spans = []
    assert inspect_recording(from_signal(Week(), 256, None)) == []
    assert np.diff(spans).sum() == 48 * 256
    assert (spans[0][0], spans[-1][1]) == (0, Week.shape[1])


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("seizures/chb01_ictal.edf", ["duplicated", "dependent"]),
        ("seizures/chb01_interictal.edf", ["duplicated", "dependent"]),
        ("seizures/pt01_14ch.edf", []),
        ("seizures/pt01_84ch_average.edf", ["dependent"]),
        ("seizures/pt01_84ch_raw.edf", ["mains"]),
        ("formats/openbci.txt", ["mains"]),
        ("formats/duplicate_labels.edf", []),
        ("formats/siena.edf", []),
    ],
)
def test_public_recordings_show_their_known_faults_and_no_others(real_data, name, kinds):
    assert [finding.kind for finding in inspect_recording(interdep.read(real_data / name))] == kinds


def test_the_remedies_bring_the_chb_mit_montage_down_to_its_rank(real_data):
    path = real_data / "seizures" / "chb01_ictal.edf"
    spare = [shlex.split(finding.remedy)[1] for finding in inspect_recording(interdep.read(path))]
    mended = interdep.read(path, exclude=spare)
    assert (len(mended.channels), inspect_recording(mended)) == (19, [])
