import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ppgrig.models import tdhr
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from tests.firmware.host_build import image_options, run_on_host
from tests.firmware.tdhr_signals import from_counts, full_scale_noise, recorded, shaken, sine, synthetic
from tests.firmware.wrist_signals import rates

IMAGES = ["tdhr", "tdhr-n128", "tdhr-n256", "tdhr-n512"]


def assert_model_agrees(image, samples):
    readings = run_on_host(image, samples)
    assert readings == tdhr.estimate(samples, **image_options(image))
    return rates(readings)


@pytest.mark.parametrize("image", IMAGES)
@pytest.mark.parametrize("scenario", ["brief-motion", "sweep", "off-wrist"])
def test_firmware_and_model_give_the_same_readings_on_synthetic_signals(image, scenario):
    bpm = assert_model_agrees(image, synthetic(scenario)[: 32 * 300])
    assert np.isfinite(bpm).any()


@pytest.mark.parametrize("image", IMAGES)
def test_firmware_and_model_give_the_same_readings_on_real_signals(image, data_folder):
    _, samples = recorded(data_folder / "e4-with-hr-strap")
    bpm = assert_model_agrees(image, samples[32 * 3200 : 32 * 3800])  # walking, stopping, fidgeting
    assert 0.3 < np.isfinite(bpm).mean() < 0.9


@given(seed=st.integers(0, 2**32), swing=st.sampled_from([1, 3, 40, 30_000]), jolts=st.floats(0, 1))
def test_firmware_and_model_agree_on_noise_with_ties_and_at_the_limiter(seed, swing, jolts):
    generator = np.random.default_rng(seed)
    samples = from_counts(32_000 + generator.integers(-swing, swing + 1, 640))
    samples.accel_mg[0] = np.cumsum(18 * (generator.random(640) < jolts**0.2))
    assert_model_agrees("tdhr-n128", samples)


@pytest.mark.parametrize("shape", ["sine", "pulse"])
def test_a_steady_pulse_at_50_hz_is_read_within_1_bpm(shape):
    t_s = np.arange(50 * 60) / 50
    for bpm in range(55, 111):
        phase = t_s * bpm / 60 % 1
        beat = np.exp(-(((phase - 0.2) / 0.09) ** 2)) + 0.4 * np.exp(-(((phase - 0.5) / 0.12) ** 2))
        ppg = beat if shape == "pulse" else np.sin(2 * np.pi * phase)
        readings = run_on_host("tdhr", condition(Recording("steady", 50, ppg[np.newaxis]), 32, 1))
        full_windows = rates(readings)[15:]
        valid = full_windows[np.isfinite(full_windows)]
        assert valid == pytest.approx(bpm, abs=1), bpm
        assert valid.size >= 0.9 * full_windows.size, bpm  # λ may tip to three half periods


@pytest.mark.parametrize(("bpm", "scale"), [(45, 21), (52, 18), (55, 17), (72, 13), (130, 22)])
def test_lambda_is_an_odd_multiple_of_half_the_period_and_refuses_above_17(bpm, scale):
    window = np.sin(2 * np.pi * bpm / 60 * np.arange(1024) / 32)
    assert tdhr.best_scale(tdhr.local_maxima_scalogram(window)) == scale
    assert (tdhr.find_peaks(window).size > 0) == (scale <= 17)


def test_a_slow_pulse_is_refused_unless_lambda_max_is_raised():
    assert np.isnan(rates(run_on_host("tdhr", sine(45)))).all()
    assert run_on_host("tdhr", sine(45), lambda_max=24)[-1].bpm == pytest.approx(45, abs=0.5)


def test_a_flat_peak_lies_between_its_two_samples():
    window = np.tile([0.0, 1, 2, 3, 4, 4, 3, 2, 1, 0], 8)
    assert tdhr.find_peaks(window)[1:-1].tolist() == [14.5, 24.5, 34.5, 44.5, 54.5, 64.5]


def test_the_filters_are_butterworth_band_passes_below_the_limit():
    counts = synthetic("rest").ppg_counts[0]
    sections = np.vstack([signal.butter(n, [0.5, 2.5], "bandpass", fs=32, output="sos") for n in (1, 2)])
    expected = signal.sosfilt(sections, counts - float(counts[0]))
    assert tdhr.band_pass(counts) / 16 == pytest.approx(expected, abs=0.05)


def test_the_limiter_makes_a_huge_step_no_worse_than_a_large_one():
    def after_step(step_counts):
        return tdhr.band_pass(np.repeat(np.uint16([1000, 1000 + step_counts]), 100))

    assert after_step(60_000).tolist() == after_step(2_000).tolist()
    assert np.abs(after_step(60_000)).max() < 150 * 16


@pytest.mark.parametrize(("image", "peaks"), [("tdhr", 21), ("tdhr-n512", 10), ("tdhr-n256", 5)])
def test_the_first_reading_comes_once_a_part_filled_window_holds_enough_peaks(image, peaks):
    first = next(reading for reading in run_on_host(image, sine(90)) if reading.bpm)
    assert (peaks - 1) * 60 / 90 < first.t_s <= (peaks + 1) * 60 / 90 + 2


@pytest.mark.parametrize(
    ("count", "step_mg", "gated"), [(15, 100, False), (16, 100, True), (30, 17, False), (30, 18, True)]
)
def test_the_gate_takes_steps_above_17_3_mg_that_last_half_a_second(count, step_mg, gated):
    samples = sine(72, 20)
    for start in range(0, len(samples), 32):
        samples = shaken(samples, start + 1, count, step_mg)
    assert (run_on_host("tdhr-n512", samples)[-1].bpm is None) == gated


def test_periods_in_motion_do_not_count():
    # The artefact has more peaks than the pulse, so it would own the median.
    samples = sine(80, 32)
    samples.ppg_counts[:, :480] = sine(110, 15).ppg_counts
    assert run_on_host("tdhr", samples)[-1].bpm > 100
    assert run_on_host("tdhr", shaken(samples, 1, 470))[-1].bpm == pytest.approx(80, abs=1)


@pytest.mark.parametrize("level", [0, 11_100, 0xFFFF])
def test_a_flat_or_saturated_signal_gives_no_reading(level):
    counts = np.concatenate([sine(72).ppg_counts[0], np.full(32 * 60, level)])
    assert np.isnan(assert_model_agrees("tdhr", from_counts(counts))[-14:]).all()


def test_full_scale_input_overflows_nothing():
    assert np.isnan(assert_model_agrees("tdhr", full_scale_noise())).all()


def test_cutting_a_recording_short_leaves_earlier_readings_unchanged():
    samples = synthetic("brief-motion")
    assert tdhr.estimate(samples[:1500]) == tdhr.estimate(samples)[: 1500 // 64]
