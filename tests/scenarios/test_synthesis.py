"""The synthetic signal, examined with SciPy as a stranger's recording would be."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ppgrig.errors import InputError
from ppgrig.recordings.recording import Span
from ppgrig.samples import Wearer
from ppgrig.scenarios.catalog import load_synthetic
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.synthesis.activities import ACTIVITIES
from ppgrig.scenarios.synthesis.render import REVISION
from ppgrig.scenarios.synthetic import SyntheticScenario

RATE_HZ = 100


def render(*segments, rate_hz=RATE_HZ, channels=1, **tables):
    file = ScenarioFile.model_validate({"segments": list(segments), **tables})
    return SyntheticScenario("test", file).recording(rate_hz, channels)


def segment(activity="rest", duration_s=120, **keys):
    return {"activity": activity, "duration_s": duration_s, **keys}


def pulse_band(rows):
    return signal.sosfiltfilt(signal.butter(2, (0.5, 8), "bandpass", fs=RATE_HZ, output="sos"), rows)


def strongest_per_min(row):
    frequencies_hz, power = signal.welch(pulse_band(row), RATE_HZ, nperseg=3000, nfft=30_000)
    return 60 * frequencies_hz[power.argmax()]


def mean_beat(recording, before_s, after_s):
    offsets = np.arange(round(-before_s * RATE_HZ), round(after_s * RATE_HZ))
    peaks = np.rint(recording.beat_times_s[2:-2] * RATE_HZ).astype(int)
    return recording.ppg[0][peaks[:, np.newaxis] + offsets].mean(axis=0)


@pytest.mark.parametrize("bpm", [40, 72, 130, 220])
def test_the_signal_and_the_reference_have_the_rate_asked_for(bpm):
    recording = render(segment(bpm=bpm))
    assert strongest_per_min(recording.ppg[0]) == pytest.approx(bpm, abs=1.5)
    assert recording.reference_bpm.size == 57
    assert recording.reference_bpm.mean() == pytest.approx(bpm, abs=1)


def test_the_reference_matches_beats_found_in_the_signal():
    recording = render(segment(bpm=[60, 110]))
    found_s = signal.find_peaks(-pulse_band(recording.ppg[0]), prominence=20)[0] / RATE_HZ
    starts_s = 2 * np.arange(recording.reference_bpm.size)
    found_bpm = [60 / np.diff(found_s[(found_s >= t_s) & (found_s < t_s + 8)]).mean() for t_s in starts_s]
    assert np.abs(found_bpm - recording.reference_bpm).mean() < 0.2


def test_counts_are_those_of_a_wrist_and_systole_lowers_them():
    recording = render(segment(bpm=65))
    beat = mean_beat(recording, 0.3, 0.6)
    assert recording.ppg_in_counts
    assert np.array_equal(recording.ppg, np.rint(recording.ppg))
    assert recording.ppg.mean() == pytest.approx(11_100, abs=100)
    assert 30 < np.ptp(beat) < 50
    assert beat.argmin() == pytest.approx(30, abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_a_resting_beat_has_a_dicrotic_notch(seed):
    volume = -mean_beat(render(segment(bpm=60), seed=seed, pulse={"variability_percent": 0}), 0, 0.7)
    slope = signal.savgol_filter(volume, 7, 2, deriv=1)
    assert slope[15:40].max() > 0.2 * slope[5:15].min(), "the fall after systole must stall"
    assert slope[40:55].min() < -0.3, "and then go on"


def test_breathing_shows_in_the_beat_intervals():
    beats_s = render(segment(duration_s=300, bpm=65), pulse={"breaths_per_min": 15}).beat_times_s
    intervals_s = np.interp(np.arange(0, 300, 0.25), beats_s[1:], np.diff(beats_s))
    frequencies_hz, power = signal.welch(intervals_s, 4, nperseg=128)
    assert 0.02 < intervals_s.std() / intervals_s.mean() < 0.04
    assert frequencies_hz[4:][power[4:].argmax()] == pytest.approx(0.25, abs=0.04)


def test_an_ectopic_beat_is_early_and_followed_by_a_pause():
    pulse = {"ectopic_per_min": 3, "variability_percent": 0}
    intervals_s = np.diff(render(segment(duration_s=600, bpm=60), pulse=pulse, rate_hz=10).beat_times_s)
    assert 18 <= (intervals_s < 0.8).sum() <= 42
    assert (intervals_s > 1.2).sum() == pytest.approx((intervals_s < 0.8).sum(), abs=1)
    assert intervals_s.mean() == pytest.approx(1, abs=0.002)


def test_the_rate_eases_towards_a_target_and_then_holds():
    recording = render(segment(duration_s=20, bpm=70), segment(towards_bpm=150), segment(duration_s=20))
    assert 110 < recording.reference_bpm[20] < 130
    assert recording.reference_bpm[-1] == pytest.approx(150, abs=2)
    assert recording.rate_steps_s == ()


def test_perfusion_scales_the_pulse():
    full, weak = (mean_beat(render(segment(bpm=70, perfusion=p)), 0.3, 0.5) for p in (1, 0.25))
    assert np.ptp(weak) / np.ptp(full) == pytest.approx(0.25, abs=0.03)


def test_cadence_and_arm_swing_show_in_the_acceleration_and_the_ppg():
    recording = render(segment("running", bpm=125, cadence_per_min=170))
    frequencies_hz, power = signal.welch(np.vstack([recording.ppg, recording.accel_g]), RATE_HZ, nperseg=1000)
    for rows in (power[0], power[1:].sum(axis=0)):
        swing, between, steps = np.interp([85, 105, 170], 60 * frequencies_hz, rows)
        assert min(swing, steps) > 3 * between


def test_acceleration_explains_only_part_of_the_artefact():
    recording = render(segment("running", 300, bpm=125), pulse={"amplitude_counts": 0})
    ppg, accel = pulse_band(recording.ppg[0]), pulse_band(recording.accel_g)
    delayed = np.concatenate([np.roll(accel, lag, axis=1) for lag in range(0, 40, 4)]).T
    left = ppg - delayed @ np.linalg.lstsq(delayed, ppg)[0]
    assert 0.15 < left.var() / ppg.var() < 0.8


def test_a_still_wrist_feels_gravity_and_a_gesturing_one_turns():
    recording = render(segment(bpm=70), segment("gesturing"))
    posture_g = recording.accel_g.reshape(3, -1, 2 * RATE_HZ).mean(axis=2)
    assert np.linalg.norm(posture_g[:, :59], axis=0) == pytest.approx(1, abs=0.01)
    assert np.ptp(posture_g[:, :59], axis=1).max() < 0.01
    assert np.ptp(posture_g[:, 61:], axis=1).max() > 0.5


def test_off_the_wrist_there_is_light_but_no_pulse_and_no_reference():
    recording = render(segment(duration_s=30, bpm=70), segment("off-wrist", 40), segment(duration_s=30))
    worn, off = slice(0, 2900), slice(3100, 6900)
    assert recording.off_wrist == (Span(30, 70),)
    assert recording.ppg[0, off].mean() < recording.ppg[0, worn].mean() / 4
    assert recording.ambient[off].mean() > 5 * recording.ambient[worn].mean()
    assert pulse_band(recording.ppg[0, off]).std() < 1
    assert np.flatnonzero(np.isnan(recording.reference_bpm)).tolist() == list(range(12, 35))
    assert not ((recording.beat_times_s > 30) & (recording.beat_times_s < 70)).any()


def test_the_recording_says_what_happens_when():
    recording = render(
        segment(duration_s=10, bpm=70),
        segment("walking", 10),
        segment("running", 10, label="sprint"),
        segment(duration_s=10, bpm=100),
        segment(duration_s=10, bpm=102),
        wearer={"age_years": 30, "health": "athlete"},
    )
    labelled = [(0, 10, "rest"), (10, 20, "walking"), (20, 30, "sprint"), (30, 50, "rest")]
    assert recording.activities == tuple(Span(*span) for span in labelled)
    assert recording.motion == (Span(10, 30),)
    assert recording.rate_steps_s == (30,)
    assert recording.wearer == Wearer(30, None, "athlete")


def test_both_sensors_saturate():
    sensor = {"baseline_counts": 65_490, "accel_range_g": 2}
    recording = render(segment("running", bpm=150, intensity=2), sensor=sensor)
    assert recording.ppg.max() == 65_535
    assert np.abs(recording.accel_g).max() == 2


def test_beats_and_motion_do_not_depend_on_the_rate_or_the_channel_count():
    scenario = load_synthetic("lai-kim-run")
    slow, fast = scenario.recording(25, 1), scenario.recording(125, 3)
    assert np.array_equal(slow.beat_times_s, fast.beat_times_s)
    assert np.array_equal(slow.reference_bpm, fast.reference_bpm)
    # Only the sensors' own noise may differ.
    assert np.abs(slow.accel_g - fast.accel_g[:, ::5]).max() < 0.015
    assert np.abs(slow.ppg[0] - fast.ppg[0, ::5]).max() < 9
    assert np.std(fast.ppg[0] - fast.ppg[1]) > 10


def test_a_seed_repeats_and_another_seed_differs():
    scenario = load_synthetic("brief-motion")
    first, again, other = (scenario.with_seed(seed).recording(32, 2) for seed in (5, 5, 6))
    assert np.array_equal(first.ppg, again.ppg)
    assert np.array_equal(first.accel_g, again.accel_g)
    assert np.std(first.ppg - other.ppg) > 10


HARD_ACTIVITIES = {"standing", "arm-raised", "strolling", "skipping", "burpees", "push-ups"}


@pytest.mark.parametrize(
    ("activities", "by_revision"),
    [
        (ACTIVITIES.keys() - HARD_ACTIVITIES, {1: [8.905771, 0.05382548]}),
        (HARD_ACTIVITIES, {1: [13.654681, 0.09901088]}),
    ],
)
def test_a_change_to_the_signal_comes_with_a_new_revision(activities, by_revision):
    segments = [segment(name, 10, bpm=80) for name in sorted(activities)]
    recording = render(*segments, rate_hz=32, channels=3, pulse={"ectopic_per_min": 2})
    fingerprint = [np.abs(np.diff(rows)).mean() for rows in (recording.ppg, recording.accel_g)]
    expected = by_revision[REVISION]
    assert fingerprint == pytest.approx(expected, rel=1e-5), "raise REVISION and record its fingerprint"


def test_a_skipping_rope_gives_one_sharp_landing_a_step():
    accel_g = render(segment("skipping", 60, bpm=120, cadence_per_min=120)).accel_g
    sharp = signal.sosfiltfilt(signal.butter(4, 4.5, "highpass", fs=RATE_HZ, output="sos"), accel_g)
    landings, _ = signal.find_peaks(np.linalg.norm(sharp, axis=0), height=0.4, distance=0.35 * RATE_HZ)
    assert landings.size == pytest.approx(120, abs=8)


def test_raising_the_arm_turns_gravity_over_and_drains_the_hand():
    recording = render(segment("standing", 20, bpm=70), segment("arm-raised", 20))
    down, up = slice(0, 18 * RATE_HZ), slice(22 * RATE_HZ, None)
    assert recording.accel_g[0, down].mean() > 0.9 > -0.9 > recording.accel_g[0, up].mean()
    assert recording.ppg[0, up].mean() - recording.ppg[0, down].mean() > 80


@pytest.mark.parametrize(("rate_hz", "channels"), [(0, 1), (1e9, 1), (32, 0), (32, 4)])
def test_an_impossible_rate_or_width_is_refused(rate_hz, channels):
    with pytest.raises(InputError):
        render(segment(bpm=70), rate_hz=rate_hz, channels=channels)


def test_synthesis_does_not_import_scipy():
    code = (
        "import sys; from ppgrig.scenarios.catalog import find_scenarios;"
        "[s.recording(32, 1) for s in find_scenarios('quick')]; sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=60, check=False).returncode == 0


any_segment = st.fixed_dictionaries(
    {"activity": st.sampled_from(sorted(ACTIVITIES)), "duration_s": st.floats(1e-6, 20)},
    optional={"bpm": st.tuples(st.floats(25, 250), st.floats(25, 250)), "intensity": st.floats(0, 10)},
)


@given(
    st.lists(any_segment, max_size=5),
    st.sampled_from([25, 70, 250]),
    st.floats(0, 15),
    st.floats(0, 20),
    st.integers(0, 2**70),
    st.floats(1, 200),
)
def test_any_valid_file_gives_a_sound_recording(segments, bpm, variability, ectopic, seed, rate_hz):
    pulse = {"variability_percent": variability, "ectopic_per_min": ectopic}
    recording = render(segment(duration_s=9, bpm=bpm), *segments, seed=seed, pulse=pulse, rate_hz=rate_hz)
    assert ((recording.ppg >= 0) & (recording.ppg <= 65_535)).all()
    assert np.isfinite(recording.accel_g).all()
    assert (np.diff(recording.beat_times_s) > 0).all()
    assert 12 < recording.reference_bpm[0] < 300
