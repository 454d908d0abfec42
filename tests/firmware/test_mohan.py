"""mohan's stages on signals whose answer is known, and the accuracy that it reaches."""

import numpy as np
import pytest
from scipy import signal

from ppgrig.models import mohan
from ppgrig.models.mohan.beats import estimate_from_beats, impulsive_signal, valid_rates_bpm
from ppgrig.models.mohan.canceller import Adaptation, cancel_motion
from ppgrig.models.mohan.shared import Candidate
from ppgrig.models.mohan.spectrum import estimate_from_spectrum, lowess, normalise_amplitude
from ppgrig.models.mohan.tracker import StateVariableFilter, Tracker
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import read_recording
from ppgrig.run.starts import time_starts
from tests.firmware.host_build import run_on_host
from tests.firmware.wrist_signals import (
    FINGER,
    SINE,
    WRIST,
    mean_figure,
    noise,
    on_wrist,
    pulse,
    rates,
    swinging_arm,
    synthetic,
)


def read(samples, image="mohan"):
    return rates(run_on_host(image, samples))


def tone(bpm, duration_s, rate_hz):
    return pulse(bpm, duration_s, rate_hz, SINE) / 15


def follow(tracker, values):
    for value in values:
        tracker.step(value, motion_g=0.5)
    return tracker.estimate().bpm


def test_spikes_of_two_samples_leave_the_beats_alone():
    ppg = pulse(75, 9)
    ppg[150::170] = ppg[151::170] = 3000
    assert estimate_from_beats(impulsive_signal(ppg)) == pytest.approx((75, 1), rel=0.005)


def test_an_interval_far_from_the_median_is_an_outlier():
    assert valid_rates_bpm([0, 100, 200, 250, 370, 470]).tolist() == [60, 60, 50, 60]


def test_a_missed_beat_lowers_the_reliability_and_not_the_rate():
    peaks = np.delete(np.arange(-40, 880, 80), 5)
    window = np.cos(2 * np.pi * np.interp(np.arange(800), peaks, np.arange(peaks.size)))
    # The gap spoils one of the eight intervals between peaks, and two of the seven between onsets.
    assert estimate_from_beats(window) == pytest.approx((75, 12 / 15))


def test_lowess_is_a_line_fitted_with_tricube_weights():
    values, x = noise(40), np.arange(40)
    weights = [(1 - np.abs((x - centre) / 7) ** 3).clip(min=0) ** 3 for centre in x]
    expected = [np.polyval(np.polyfit(x, values, 1, w=np.sqrt(weights[centre])), centre) for centre in x]
    assert lowess(values) == pytest.approx(expected)


def test_normalising_divides_by_the_hilbert_envelope():
    values = tone(90, 8, 10) * np.linspace(1, 10, 80)
    envelope = np.abs(signal.hilbert(values, 128))[:80]
    assert normalise_amplitude(values) == pytest.approx(values / envelope, abs=0.1)


@pytest.mark.parametrize("bpm", [42, 77, 200])
def test_the_spectrum_finds_a_pulse_on_a_drifting_level_to_a_bin(bpm):
    found = estimate_from_spectrum(pulse(bpm, 8, 10, SINE) + np.linspace(0, 500, 80))
    assert found.bpm == pytest.approx(bpm, abs=600 / 512)
    assert found.quality > 0.8 > 0.4 > estimate_from_spectrum(noise(80)).quality


def test_rls_is_least_squares_with_a_fading_memory():
    reference, ppg = noise(300, seed=1), noise(300, seed=2)
    taps = np.column_stack([np.pad(reference, (delay, 0))[:300] for delay in range(0, 12, 2)])
    delayed = np.pad(ppg, (4, 0))[:300]
    fading = np.sqrt(0.99 ** np.arange(299)[::-1])
    weights = np.linalg.lstsq(taps[:299] * fading[:, np.newaxis], delayed[:299] * fading)[0]
    error = cancel_motion(ppg, reference[np.newaxis], Adaptation.RLS)
    assert error[299] == pytest.approx(delayed[299] - taps[299] @ weights, abs=1e-3)


@pytest.mark.parametrize("adaptation", Adaptation)
def test_a_cascade_takes_out_the_artefact_of_each_axis(adaptation):
    axes_g = np.array([tone(per_min, 90, 20) for per_min in (55, 140, 200)])
    artefact = np.array([80, -60, 50]) @ axes_g
    left = cancel_motion(artefact, axes_g, adaptation)
    assert left[-200:].std() < 0.25 * artefact.std()


@pytest.mark.parametrize("centre_bpm", [45, 120, 220])
def test_the_state_variable_filter_has_unit_gain_at_its_centre_and_less_beside_it(centre_bpm):
    def gain(bpm):
        stage = StateVariableFilter()
        return np.sqrt(2) * np.std([stage.step(x, centre_bpm) for x in tone(bpm, 80, 20)][400:])

    assert gain(centre_bpm) == pytest.approx(1, abs=0.002)
    assert max(gain(centre_bpm - 5), gain(centre_bpm + 5)) < 0.98


@pytest.mark.parametrize("bpm", [60, 100])
def test_the_tracker_moves_to_a_tone_on_either_side(bpm):
    assert follow(Tracker(), tone(bpm, 40, 20)) == pytest.approx(bpm, abs=0.5)


def test_verification_retunes_for_a_steady_witness_and_not_for_a_wandering_one():
    tracker = Tracker()
    tracker.verify(Candidate(80, 1.0))
    for bpm in [120, 150] * 10:
        tracker.verify(Candidate(bpm, 0.9))
    assert tracker.estimate().bpm == 80
    for _ in range(6):
        tracker.verify(Candidate(150, 0.9))
    assert tracker.estimate().bpm == 150


@pytest.mark.parametrize("shape", [SINE, WRIST, FINGER])
@pytest.mark.parametrize("bpm", [45, 60, 72, 95, 150, 185, 220])
def test_a_resting_pulse_is_read_from_5_s_on(bpm, shape):
    assert read(on_wrist(pulse(bpm, 30, shape=shape) + noise(3000)))[4:] == pytest.approx(bpm, abs=2.5)


def test_slight_motion_hands_over_from_the_beats_to_the_spectrum_s_bins():
    accel_g = np.array([0.09 * tone(130, 30, 100), np.zeros(3000), np.ones(3000)])
    assert read(on_wrist(pulse(73.3, 30)))[10:] == pytest.approx(73.3, abs=0.15)
    assert set(read(on_wrist(pulse(73.3, 30), accel_g))[10:]) <= {62 * 600 / 512, 63 * 600 / 512}


@pytest.mark.parametrize("image", ["mohan", "mohan-nlms", "mohan-lms", "mohan-rls-single"])
def test_a_rising_pulse_is_tracked_under_an_artefact_five_times_its_size(image):
    bpm = np.linspace(110, 150, 9000)
    accel_g = swinging_arm(85, 90)
    found = read(on_wrist(pulse(bpm, 90) + 95 * np.roll(accel_g[0], 6), accel_g), image)
    assert found[30:] == pytest.approx(bpm[99::100][30:], abs=3)


def test_rls_survives_half_an_hour_without_motion():
    accel_g = np.hstack([np.repeat([[0], [0], [1]], 180_000, axis=1), swinging_arm(140, 40)])
    assert read(on_wrist(pulse(90, 1840) + 95 * accel_g[0], accel_g))[-20:] == pytest.approx(90, abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_loud_noise_on_a_still_wrist_gives_no_reading(seed):
    assert np.isnan(read(on_wrist(40 * noise(6000, seed=seed)))).all()


def test_the_model_gives_no_reading_on_noise_either():
    assert np.isnan(rates(mohan.estimate(on_wrist(40 * noise(2000))))).all()


def test_the_model_refuses_another_rate():
    with pytest.raises(ValueError, match="100 Hz"):
        mohan.estimate(on_wrist(pulse(70, 20, 32), rate_hz=32))


@pytest.mark.parametrize("name", ["rest-slow", "rest-normal", "rest-fast"])
def test_the_first_reading_at_rest_comes_by_6_06_s_from_any_start(name):
    assert max(time_starts(synthetic(name), 20, lambda samples: run_on_host("mohan", samples))) <= 6.06


def test_a_finger_s_dicrotic_wave_is_not_a_beat(data_folder):
    recording = read_recording(data_folder / "user-files/heartpy/data.csv", ReadOptions(rate_hz=100))
    beats, _ = signal.find_peaks(recording.ppg[0], height=700, distance=50)
    assert read(condition(recording, 100, 1))[4:] == pytest.approx(6000 / np.diff(beats).mean(), abs=4)


@pytest.mark.parametrize(
    ("folder", "mae_bpm"),
    [("spc2015/Training_data", 1.5), ("bami2", 1.7), ("e4-with-hr-strap", 3.0), ("ppg-dalia-excerpt", 1.1)],
)
def test_the_error_on_recordings_stays_where_it_is(folder, mae_bpm, data_folder):
    assert mean_figure("mohan", data_folder / folder, "mae_bpm") <= mae_bpm


@pytest.mark.parametrize("cascade", ["mohan", "mohan-nlms", "mohan-lms"])
def test_every_cascade_beats_the_best_single_stage(cascade, data_folder):
    folder = data_folder / "spc2015/Training_data"
    assert mean_figure(cascade, folder, "mae_bpm") < 2.5 < mean_figure("mohan-rls-single", folder, "mae_bpm")


def test_a_recording_that_opens_with_no_pulse_gets_no_reading_there(data_folder):
    recording = read_recording(data_folder / "user-files/heartpy/data2.csv")
    assert np.isnan(read(condition(recording, 100, 1)[:1300])).all()
