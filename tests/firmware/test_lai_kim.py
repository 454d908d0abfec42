"""lai-kim's stages against figures worked from the paper's equations, and the accuracy that it reaches."""

import math

import numpy as np
import pytest

from ppgrig.models import lai_kim
from ppgrig.models.lai_kim import Peak
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from tests.firmware.host_build import algorithm_info, image_options, run_on_host
from tests.firmware.wrist_signals import (
    BASELINE_COUNTS,
    SINE,
    mean_figure,
    noise,
    on_wrist,
    pulse,
    rates,
    swinging_arm,
)

SETTINGS = {"lai-kim": (100, 2048), "lai-kim-20hz": (20, 400), "lai-kim-10hz": (10, 100)}


def read(image, ppg, accel_g=None):
    """From 100 Hz through the rig's resampler, or a fast pulse's harmonics would alias."""
    recording = Recording("test", 100, BASELINE_COUNTS + ppg[np.newaxis], accel_g, ppg_in_counts=True)
    return rates(run_on_host(image, condition(recording, SETTINGS[image][0], 1)))


@pytest.mark.parametrize("image", SETTINGS)
def test_the_images_have_the_paper_s_settings_and_read_every_second(image):
    info = algorithm_info(image)
    assert (info.rate_hz, image_options(image)["segment_samples"]) == SETTINGS[image]
    assert info.samples_per_reading == info.rate_hz


@pytest.mark.parametrize("q", [0, 0.7, 2])
def test_a_power_law_trend_is_taken_off(q):
    bpm = np.linspace(40, 220, 60)
    assert lai_kim.remove_trend(bpm, 50 * (bpm / 40) ** -q) == pytest.approx(0, abs=1e-4)


def test_the_five_highest_ppg_peaks_and_three_motion_peaks_are_kept():
    sizes = {130: 10, 55: 9, 205: 8, 80: 7, 180: 6, 105: 3, 155: 3}
    tones = sum(size * pulse(bpm, 20, 20, SINE) for bpm, size in sizes.items())
    ppg, motion = lai_kim.find_peaks(np.array([tones, tones, 0 * tones, 0 * tones]), 20)
    assert sorted(peak.bpm for peak in ppg) == pytest.approx([55, 80, 130, 180, 205], abs=1)
    assert [peak.bpm for peak in motion] == pytest.approx([130, 55, 205], abs=1)


@pytest.mark.parametrize(
    ("bpm", "score"), [(100, 0.008 / 0.06), (103, 0.038 / 0.06), (120, 1), (147, 0.028 / 0.06)]
)
def test_m_falls_near_a_motion_peak_but_never_to_zero(bpm, score):
    assert lai_kim.motion_score(bpm, [Peak(100, 500), Peak(150, 40)]) == pytest.approx(score)


def test_d_centres_on_the_median_and_equal_estimates_do_not_freeze_it():
    assert lai_kim.history_score(90, [90, 90, 90, 91, 140]) == 1
    assert lai_kim.history_score(140, [90] * 5) == pytest.approx(math.exp(-0.5))


def test_the_score_prefers_a_weaker_peak_to_one_of_motion_or_far_from_the_history():
    peaks = [Peak(85, 10), Peak(210, 8), Peak(125, 4)]
    assert lai_kim.raw_estimate(peaks, [], [120]) == 85
    assert lai_kim.raw_estimate(peaks, [Peak(85, 500)], [120]) == 125
    assert lai_kim.raw_estimate(peaks, [Peak(85, 500)], [180]) == 210


@pytest.mark.parametrize(
    ("raw_bpm", "bpm"),
    [
        (100, 100),
        (101, 101),
        (115, 103),
        (150, 102.5),
        (200, 102),
        (99, 99),
        (90, 97.5),
        (70, 98.5),
        (45, 99.5),
    ],
)
def test_the_step_is_smaller_for_a_fall_and_for_a_distant_estimate(raw_bpm, bpm):
    assert lai_kim.robust_update(100, raw_bpm) == bpm


def test_the_model_refuses_another_rate():
    with pytest.raises(ValueError, match="100 Hz"):
        lai_kim.estimate(on_wrist(pulse(70, 20, 32), rate_hz=32))


@pytest.mark.parametrize("image", SETTINGS)
@pytest.mark.parametrize("bpm", [40, 48, 72, 120, 185, 200])
def test_a_steady_pulse_is_read_from_6_s_on(image, bpm):
    assert read(image, pulse(bpm, 40) + noise(4000))[5:] == pytest.approx(bpm, abs=2.5)


@pytest.mark.parametrize("image", SETTINGS)
@pytest.mark.parametrize(("bpm", "swings_per_min"), [(90, 130), (150, 85), (140, 170)])
def test_a_start_during_exercise_finds_the_pulse_beside_a_larger_artefact(image, bpm, swings_per_min):
    accel_g = swinging_arm(swings_per_min, 40)
    assert read(image, pulse(bpm, 40) + 50 * accel_g[0], accel_g)[11:] == pytest.approx(bpm, abs=2)


def test_the_reading_follows_a_step_up_faster_than_a_step_down():
    found = read("lai-kim", pulse(np.repeat([80, 120, 80], 4000), 120))
    seconds_up, seconds_down = np.argmax(found[40:] > 118), np.argmax(found[80:] < 82)
    assert 38 / 3 < seconds_up < seconds_down < 30
    assert np.diff(found[12:]).max() == pytest.approx(3)
    assert np.diff(found[12:]).min() == pytest.approx(-2.5)


@pytest.mark.parametrize(
    ("image", "folder", "mape_percent"),
    [
        ("lai-kim", "spc2015/Training_data", 1.3),
        ("lai-kim-20hz", "spc2015/Training_data", 1.5),
        ("lai-kim-10hz", "spc2015/Training_data", 1.5),
        ("lai-kim", "bami2", 1.7),
        ("lai-kim", "ppg-dalia-excerpt", 0.6),
    ],
)
def test_the_error_on_recordings_stays_where_it_is(image, folder, mape_percent, data_folder):
    assert mean_figure(image, data_folder / folder, "mape_percent") <= mape_percent
