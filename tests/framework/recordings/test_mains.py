"""Mains noise is found, and a notch filter leaves none that links channels."""

import numpy as np
import pytest
import scipy.signal

import interdep
from interdep import Recording
from interdep.framework.recordings.quality import MainsEvidence, inspect_recording, mains_evidence, mains_frequencies


def chosen(*recordings):
    return mains_frequencies([mains_evidence(each) for each in recordings])


def hum(line, sfreq, seconds=48):
    return np.sin(2 * np.pi * line * np.arange(seconds * sfreq) / sfreq)


def unsteady_mains(channels, sfreq, seconds, splices=()):
    """50 Hz with harmonics, drifting by 0.1 Hz, modulated by 30 %, and with a jump of phase at each splice."""
    rng, time = np.random.default_rng(0), np.arange(seconds * sfreq) / sfreq
    phase = 2 * np.pi * np.cumsum(50 + 0.1 * np.sin(time / 4 + 1)) / sfreq + 2.0 * np.searchsorted(
        splices, time, "right"
    )
    lines = (np.sin(k * phase + rng.uniform(0, 6, (channels, 1))) / k**2 for k in range(1, sfreq // 100 + 1))
    return (1 + 0.3 * np.sin(2 * np.pi * 0.2 * time)) * sum(lines)


@pytest.mark.parametrize(("line", "sfreq", "mains"), [(50, 256, 50), (120, 512, 60), (150.3, 500, 50), (60, 100, 60)])
def test_a_line_that_is_below_each_channels_noise_is_found_by_its_coherence(noise, line, sfreq, mains):
    data = noise(32, 48 * sfreq, pole=0)
    gains = np.random.default_rng(1).choice([-1, 1], (32, 1))
    # In its frequency bin, the line has as much power as the noise of one channel.
    assert chosen(Recording(data + gains * np.sqrt(3 / sfreq) * hum(line, sfreq), sfreq)) == [mains]
    assert chosen(Recording(data, sfreq)) == []


@pytest.mark.parametrize("onset", ["spiking", "fast"])
def test_simulated_seizures_have_no_mains(onset):
    seizures = (interdep.simulate.seizure(12, onset=onset, phase_length=10, seed=seed) for seed in range(4))
    assert chosen(*(each.recording for each in seizures)) == []


def test_a_narrow_ictal_rhythm_is_no_mains_but_a_loud_line_in_a_seizure_is(noise):
    data, ictal = noise(8, 48 * 256), np.arange(48 * 256) >= 24 * 256
    poles = np.poly(0.98 * np.exp(np.array([2j, -2j]) * np.pi * 50 / 256)).real
    rhythm = scipy.signal.lfilter([1], poles, noise(1, 48 * 256, seed=1, pole=0))
    assert chosen(Recording(data + ictal * rhythm / rhythm.std(), 256, seizures=[24])) == []
    assert chosen(Recording(data + ictal * 3 * hum(50, 256), 256, seizures=[24])) == [50]


def test_the_evidence_does_not_depend_on_units_offsets_or_dead_channels(noise):
    data = noise(6, 48 * 256) + hum(60, 256)
    spoiled = np.vstack([1e-6 * data + 5, np.zeros_like(data[:1]), np.nan * data[:1]])
    plain, other = (vars(mains_evidence(Recording(each, 256))) for each in (data, spoiled))
    assert other == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize(("shape", "sfreq"), [((2, 1), 256), ((3, 40), 256), ((4, 500), 10), ((1, 3000), 64)])
def test_a_recording_that_cannot_show_the_mains_gives_no_evidence(noise, shape, sfreq):
    assert mains_evidence(Recording(noise(*shape), sfreq)) == MainsEvidence()


def test_all_files_get_one_choice():
    none, doubtful = MainsEvidence(), MainsEvidence(fundamental_50=8)
    assert mains_frequencies([]) == mains_frequencies([doubtful, *[none] * 50]) == []
    assert mains_frequencies([doubtful, none]) == mains_frequencies([MainsEvidence(20), *[none] * 50]) == [50]
    assert mains_frequencies([doubtful, MainsEvidence(harmonics_60=20)]) == [50, 60]
    assert mains_frequencies([MainsEvidence(harmonics_50=20, fundamental_60=20)]) == [60]


@pytest.mark.parametrize(("folder", "mains"), [("depth_patients", [50]), ("eyes", [60]), ("scalp_cohort", [])])
def test_the_mains_of_each_public_recording_is_found(real_data, folder, mains):
    for path in sorted((real_data / folder).rglob("*.edf"))[:4]:
        assert chosen(interdep.read(path)) == mains


@pytest.mark.parametrize(
    ("sfreq", "notch", "lines"),
    [(512, (50, 60), (50, 60, 100, 120)), (100, 60, (60,)), (125, 60, (60,)), (200, 50, (100,))],
)
def test_several_frequencies_an_alias_and_lines_near_half_the_rate_are_removed(sfreq, notch, lines):
    time = np.arange(10 * sfreq) / sfreq
    data = np.sin(2 * np.pi * 10 * time) + sum(np.cos(2 * np.pi * line * time) for line in lines)
    left = Recording(data, sfreq).preprocess(notch=notch).get_data()[0] - np.sin(2 * np.pi * 10 * time)
    assert np.abs(left[sfreq:-sfreq]).max() < 0.001


def test_a_rate_that_cannot_hold_the_mains_is_left_unfiltered_with_a_note(noise):
    recording = Recording(data := noise(2, 640), 64).preprocess(notch=[50, 60])
    np.testing.assert_array_equal(recording.get_data(), data)
    assert [note.code for note in recording.notes] == ["notch_above_nyquist"]


@pytest.mark.parametrize("resample", [None, 250])
def test_unsteady_mains_is_removed_up_to_the_ends_the_splices_and_the_holes(resample):
    data = unsteady_mains(3, 1000, 20, [7, 12])
    data[1, 3000:3001] = data[1, 15_000:15_100] = np.nan
    data[2, 16_000:18_000] = 0
    left = Recording(data, 1000, bad_spans=[(7, 7), (12, 12)]).preprocess(notch=50, resample=resample).get_data()
    assert np.nanmax(np.abs(left)) < 0.02


@pytest.mark.parametrize("seconds", [0.05, 0.125, 0.375, 0.75, 1.0])
def test_continuing_the_lines_does_not_amplify_noise_in_short_pieces(noise, seconds):
    splices = [(time, time) for time in np.arange(seconds, 6, seconds)]
    data = noise(8, 6 * 256, pole=0)
    assert Recording(data, 256, bad_spans=splices).preprocess(notch=50).get_data().std() < 1.05 * data.std()


@pytest.mark.parametrize(("sfreq", "resample"), [(256, None), (500, 200)])
def test_strong_mains_makes_no_links_after_the_notch(noise, sfreq, resample):
    splices = np.arange(4, 40, 4)  # every window ends at a splice
    data = noise(12, 40 * sfreq)
    noisy = Recording(
        data + 30 * data.std() * unsteady_mains(12, sfreq, 40, splices), sfreq, bad_spans=np.c_[splices, splices]
    )
    clean = noisy.preprocess(notch=chosen(noisy), resample=resample)
    p = interdep.compute(clean, ["broadband_coherence"], window=4, surrogates=19, workers=1)["broadband_coherence_p"]
    assert np.mean(p.values[:, *np.triu_indices(12, 1)] <= 0.05) <= 0.08
    assert inspect_recording(clean) == []


@pytest.mark.parametrize("steps", [{"notch": 60}, {"band": (1, 40)}, {"resample": 100}])
def test_no_warning_remains_once_a_filter_has_removed_the_mains(noise, steps):
    recording = Recording(noise(8, 48 * 256) + 5 * hum(60, 256), 256)
    assert [finding.kind for finding in inspect_recording(recording) if finding.notch] == ["mains"]
    assert inspect_recording(recording.preprocess(**steps)) == []
