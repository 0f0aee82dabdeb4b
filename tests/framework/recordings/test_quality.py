import re
import shlex

import numpy as np
import pytest
import scipy.signal

import interdep
from interdep import Recording
from interdep.framework.recordings.quality import inspect_recording, spare_channels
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
def test_a_closed_chain_is_dependent_and_no_channel_is_blamed(noise, decimals):
    data = noise(8, 7680)
    data[2] = data[0] - data[1]
    assert found(data.round(decimals)) == [("dependent", "ch1,ch2,ch3", "")]


def test_no_channel_is_blamed_for_the_average_reference(noise):
    data = noise(8, 7680)
    data[2] *= 4
    assert [remedy for kind, _, remedy in found(data - data.mean(axis=0)) if kind == "dependent"] == [""]


def test_two_channels_that_are_nearly_alike_are_bridged_and_not_dependent(noise):
    data = noise(3, 7680)
    data[2] = data[0] + 0.02 * data[2]
    assert found(data) == [("bridged", "ch1,ch3", "--exclude ch3")]


def test_channels_that_only_drift_alike_are_not_dependent(noise):
    drifts = np.array([[1, 0], [0, 1], [1, 1]]) @ np.array([np.sin(TIME), np.cos(1.7 * TIME)])
    assert found(100 * drifts + noise(3, 7680, pole=0)) == []


def test_the_average_reference_shows_as_a_dependence(noise):
    data = noise(8, 7680) + 3 * noise(1, 7680, seed=1)
    assert [kind for kind, _, _ in found(data - data.mean(axis=0))] == ["dependent"]


def kinds(recording):
    return [finding.kind for finding in inspect_recording(recording)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("mains", "line", "sfreq"), [(60, 60, 400), (50, 50.05, 256), (60, 180, 1000)])
def test_faint_mains_is_found_until_it_is_notched(noise, seed, mains, line, sfreq):
    data = scipy.signal.lfilter([1], [1, -0.8], noise(8, 30 * sfreq, seed, pole=0.97))
    phases = np.random.default_rng(seed).uniform(0, 6, (8, 1))
    hum = 0.05 * np.sin(2 * np.pi * line * np.arange(30 * sfreq) / sfreq + phases)  # 0.1 % of the power
    recording = Recording(data / data.std() + hum, sfreq)
    [finding] = inspect_recording(recording)
    assert (finding.kind, finding.remedy) == ("faint_mains", f"--notch {mains}")
    assert kinds(recording.preprocess(notch=mains)) == []
    assert kinds(Recording(data, sfreq)) == []


def test_only_the_mains_itself_is_offered_when_a_line_lies_on_a_harmonic_of_the_other(noise):
    recording = Recording(noise(8, 7680) + np.sin(2 * np.pi * 60 * TIME) + np.sin(2 * np.pi * 100 * TIME), 256)
    assert [finding.remedy for finding in inspect_recording(recording)] == ["--notch 60"]
    assert kinds(recording.preprocess(notch=60)) == []
    assert kinds(recording.preprocess(notch=50)) == ["mains"]
    assert inspect_recording(recording.preprocess(notch=50))[0].notch == (50, 60)


def bridge(data, contacts, seed):
    mean = (data[contacts] / data[contacts].std(axis=1, keepdims=True)).mean(axis=0)
    own = np.random.default_rng(seed).standard_normal((len(contacts), len(mean)))
    data[contacts] = data[contacts[0]].std() * (mean + 0.1 * mean.std() * own)
    return data


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("onset", ["spiking", "fast"])
def test_a_bridge_is_found_in_a_simulated_seizure_and_a_shared_focus_is_none(seed, onset):
    planted = interdep.simulate.seizure(12, onset=onset, focus_size=2, phase_length=10, seed=seed).recording
    assert kinds(planted) == []
    bridged = bridge(planted.get_data(), [seed, 7], seed)
    assert found(bridged, seizures=planted.seizures) == [("bridged", f"ch{seed + 1},ch8", "--exclude ch8")]


def test_each_bridge_keeps_one_contact_despite_the_average_reference(noise):
    data = bridge(bridge(noise(12, 7680), [0, 1, 2], 0), [5, 9], 1)
    assert ("bridged", "ch1,ch2,ch3,ch6,ch10", "--exclude ch2,ch3,ch10") in found(data - data.mean(axis=0))


def test_neither_gain_nor_drift_hides_a_bridge(noise):
    data = bridge(noise(8, 7680), [0, 1], 0)
    data[1] = 3 * data[1] + 100 * np.sin(TIME / 5)
    assert found(data) == [("bridged", "ch1,ch2", "--exclude ch2")]


def test_close_neighbours_a_shared_drift_and_one_shared_artefact_are_no_bridges(noise):
    data = noise(16, 7680)
    fading = 0.99 ** np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    assert found(np.linalg.cholesky(fading) @ data) == []
    data[:2] += 100 * np.sin(TIME)
    data[2:4] += 100 * noise(1, 7680, seed=1) * (abs(TIME - 9) < 1)
    assert found(data) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("seconds", [32, 400])
def test_a_repeated_shared_rise_is_named_as_a_cause_of_links(noise, seed, seconds):
    time = np.arange(256 * seconds) / 256 + seed
    data = noise(8, len(time), seed) * (1 + 3 / (1 + np.exp(8 - 4 * (time % 4))))
    [finding] = inspect_recording(Recording(data, 256))
    assert finding.kind == "rise"
    assert "causes links" in finding.message


def test_a_rise_at_a_marked_onset_is_found_in_a_long_recording_and_given_its_time(noise):
    data = noise(4, 256 * 1000)
    data[:, 256 * 333 :] *= 5
    [finding] = inspect_recording(Recording(data, 256, seizures=[(333, 400)]).crop(100, 900))
    start, stop = map(int, re.search(r"rises together, .* between (\d+) and (\d+) s", finding.message).groups())
    assert 329 <= start < 333 < stop <= 337


def test_a_rise_in_a_few_channels_a_slow_one_or_one_across_a_splice_is_no_shared_rise(noise):
    data, step = noise(8, 7680), np.where(TIME < 14, 1, 5)
    assert found(np.vstack([data[:3] * step, data[3:]])) == []
    assert found(data * 5 ** (TIME / 30)) == []
    assert found(data * step, bad_spans=[(14, 14)]) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("channels", [2, 8])
def test_a_steady_rhythm_that_waxes_and_wanes_is_no_shared_rise(noise, seed, channels):
    white = noise(channels, 7680, seed, pole=0)
    poles = np.poly(0.995 * np.exp([0.25j, -0.25j])).real
    assert found(scipy.signal.lfilter([1], poles, white)) == []
    assert "rise" not in kinds(Recording(scipy.signal.lfilter([1], poles, white + 2 * white[0]), 256))
    assert kinds(Recording(white, 256).preprocess(band=(2, 4))) == []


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
    ("name", "expected"),
    [
        ("seizures/chb01_ictal.edf", ["duplicated", "dependent", "faint_mains"]),
        ("seizures/chb01_interictal.edf", ["duplicated", "dependent", "faint_mains"]),
        ("seizures/pt01_14ch.edf", ["faint_mains"]),  # its source did not remove the harmonic at 240 Hz
        ("seizures/pt01_84ch_average.edf", ["dependent", "faint_mains"]),
        ("seizures/pt01_84ch_raw.edf", ["mains"]),
        ("formats/openbci.txt", ["mains"]),
        ("formats/duplicate_labels.edf", ["bridged", "rise"]),  # the same calibration pulses in every channel
        ("formats/siena.edf", []),
    ],
)
def test_public_recordings_show_their_known_faults_and_no_others(real_data, name, expected):
    assert kinds(interdep.read(real_data / name)) == expected


def test_the_grid_patient_has_faint_mains_until_the_notch_and_no_bridge_until_one_is_planted(real_data):
    paths = sorted((real_data / "grid_patient").rglob("*_ieeg.edf"))
    assert len(paths) == 4
    for seed, recording in enumerate(map(interdep.read, paths)):
        assert [finding.notch for finding in inspect_recording(recording) if finding.notch] == [(60,)]
        assert not {"mains", "faint_mains", "bridged"} & {*kinds(recording.preprocess(notch=60))}
        assert "bridged" in kinds(Recording(bridge(recording.get_data(), [seed, 20], seed), recording.sfreq))


def test_the_chb_mit_montage_loses_its_two_copies_and_keeps_its_closed_chains(real_data):
    path = real_data / "seizures" / "chb01_ictal.edf"
    recording = interdep.read(path)
    assert spare_channels(recording) == {"P7-T7": "duplicated", "T8-P8 (2)": "duplicated"}
    mended = interdep.read(path, exclude=list(spare_channels(recording))).preprocess(notch=60)
    assert [(each.kind, each.remedy) for each in inspect_recording(mended)] == [("dependent", "")]
