import numpy as np
import pytest

from ppgrig.recordings.conditioning import condition, resample
from ppgrig.recordings.recording import Recording


def tone(frequency_hz, rate_hz, seconds=60):
    return np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz)[np.newaxis]


@pytest.mark.parametrize("rate_hz", [20, 50, 116.99, 125, 1000])
def test_resampling_keeps_a_pulse_on_a_large_baseline(rate_hz):
    out = resample(50_000 + tone(1.5, rate_hz), rate_hz, 32)[0]
    delay_s = 4 / min(rate_hz, 32)
    expected = 50_000 + np.sin(2 * np.pi * 1.5 * (np.arange(out.size) / 32 - delay_s))
    assert abs(out.size - 60 * 32) <= 1
    assert np.abs(out - expected)[32:].max() < 0.02


def test_resampling_does_not_fold_mains_flicker_into_the_pulse_band():
    assert np.abs(resample(tone(33.2, 125), 125, 32)[0, 32:]).max() < 0.002


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1, -5), (3000, 40_000)])
def test_any_unit_becomes_wrist_counts(gain, offset):
    counts = condition(Recording("x", 50, offset + gain * tone(1.2, 50)), 32, 1).ppg_counts[0, 320:]
    assert counts.mean() == pytest.approx(11_100, abs=2)
    assert 36 <= np.ptp(counts) <= 44


def test_counts_are_played_as_they_are_and_no_accelerometer_is_a_still_wrist():
    ppg = np.rint(900 + 5 * tone(1.2, 32))
    samples = condition(Recording("x", 32, ppg, ppg_in_counts=True), 32, 3)
    assert np.array_equal(samples.ppg_counts, ppg)
    assert np.array_equal(np.unique(samples.accel_mg, axis=1), [[0], [0], [1000]])


def test_a_flat_signal_stays_flat():
    assert set(condition(Recording("x", 50, np.full((1, 500), 7.3)), 32, 1).ppg_counts[0]) == {11_100}


@pytest.mark.parametrize("cut", [40, 333, 1500])
def test_no_sample_depends_on_a_later_one(cut):
    rows = np.random.default_rng(1).normal(size=(4, 3000)) * np.linspace(1, 30, 3000)
    whole, short = (
        condition(Recording("x", 50, rows[:1, :end], rows[1:, :end] / 50), 32, 1) for end in (None, cut)
    )
    assert np.array_equal(short.ppg_counts, whole[: len(short)].ppg_counts)
    assert np.array_equal(short.accel_mg, whole[: len(short)].accel_mg)


def test_the_gain_throws_no_spike_while_it_settles():
    counts = condition(Recording("x", 125, 500 * tone(1.2, 125)), 32, 1).ppg_counts
    assert np.abs(counts.astype(int) - 11_100).max() < 40


def test_the_gyroscope_comes_in_tenths_of_a_degree_a_second_and_in_step_with_the_acceleration():
    swing = np.repeat(tone(1.5, 50), 3, axis=0)
    samples = condition(Recording("swing", 50, tone(1, 50), swing, gyro_dps=100 * swing), 32, 1)
    assert np.abs(samples.gyro_decidps - samples.accel_mg).max() <= 1
    assert samples.gyro_decidps.max() == pytest.approx(1000, rel=0.02)
    assert condition(Recording("still", 50, tone(1, 50)), 32, 1).gyro_decidps is None
