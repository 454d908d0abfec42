"""The tracker's behaviour on signals whose rate is known by construction."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.models import tracker as model
from ppgrig.models.tracker import parameters
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.samples import BASELINE_COUNTS, Samples
from ppgrig.scoring.accuracy import ACCURATE_BPM
from ppgrig.scoring.latency import first_reading_s
from tests.firmware import wrist_signals
from tests.firmware.host_build import FIRMWARE, run_on_host
from tests.firmware.tracker_trials import RATE_HZ, Trial, noises
from tests.firmware.wrist_signals import noise

MODEL_TOLERANCE_BPM = 0.05  # single against double precision, where the belief is broad

# The amplitudes of the first harmonics.
SINE, WRIST, FINGER = (1.0,), (1.0, 0.4, 0.15), (1.0, 0.9, 0.5)


def seconds(duration_s, rate_hz=RATE_HZ):
    return np.arange(duration_s * rate_hz) / rate_hz


def pulse(bpm, duration_s, shape=WRIST):
    """`bpm` is one rate or one per sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(bpm, duration_s * RATE_HZ)) / 60 / RATE_HZ
    return sum(size * np.sin(number * phase + 0.7 * number) for number, size in enumerate(shape, start=1))


def in_counts(ppg, accel_g=None, ambient=None):
    ppg = BASELINE_COUNTS + np.atleast_2d(ppg)
    return condition(Recording("test", RATE_HZ, ppg, accel_g, ambient, ppg_in_counts=True), RATE_HZ, 3)


def rescaled(ppg, rate_hz, accel_g=None):
    return condition(Recording("test", rate_hz, np.atleast_2d(ppg), accel_g), RATE_HZ, 3)


def synthetic(name, channels=3):
    return wrist_signals.synthetic(name, RATE_HZ, channels)


def track(samples):
    return run_on_host("tracker", samples)


def rates(samples, from_s=0.0):
    """NaN stands for no reading, and so fails any comparison with a rate."""
    return np.array([reading.bpm for reading in track(samples) if reading.t_s >= from_s], dtype=float)


def swinging_arm(per_min, duration_s):
    t_s = seconds(duration_s)
    swing = np.sin(2 * np.pi * per_min / 60 * t_s)
    return np.array([0.8 * swing, 0.3 * np.roll(swing, 3), 1 + 0 * swing]) + 0.003 * noise((3, t_s.size), 9)


@pytest.mark.parametrize("shape", [SINE, WRIST, FINGER])
@pytest.mark.parametrize("bpm", [35, 40, 48, 60, 72, 95, 120, 150, 185, 205, 220])
def test_a_steady_pulse_is_read_within_6_s_and_2_bpm(bpm, shape):
    readings = track(in_counts(15 * pulse(bpm, 40, shape) + noise(40 * RATE_HZ)))
    first_s = first_reading_s(readings)
    assert first_s <= 6
    assert [r.bpm for r in readings if r.t_s >= first_s] == pytest.approx(
        [bpm] * int(21 - first_s / 2), abs=2
    )


@pytest.mark.parametrize("amplitude_counts", [2, -2, 40, 6000, -6000])
def test_any_amplitude_and_polarity_will_do(amplitude_counts):
    assert rates(in_counts(amplitude_counts * pulse(77, 30)), from_s=6) == pytest.approx(77, abs=1)


@pytest.mark.parametrize("good", [0, 1, 2])
@pytest.mark.parametrize("others", ["flat", "saturated", "loud noise"])
def test_one_good_channel_is_enough(good, others):
    size = (3, 40 * RATE_HZ)
    ppg = {"flat": np.zeros(size), "saturated": np.full(size, 1e6), "loud noise": 300 * noise(size)}[others]
    ppg[good] = 15 * pulse(83, 40)
    assert rates(in_counts(ppg), from_s=8) == pytest.approx(83, abs=1)


def test_channels_of_opposite_polarity_do_not_cancel():
    ppg = np.array([[15], [-15]]) * pulse(83, 40) + noise((2, 40 * RATE_HZ))
    assert rates(in_counts(ppg), from_s=6) == pytest.approx(83, abs=1)


@pytest.mark.parametrize(("bpm", "swings_per_min"), [(70, 110), (150, 85), (140, 165)])
def test_an_artefact_five_times_the_pulse_is_ignored(bpm, swings_per_min):
    accel_g = swinging_arm(swings_per_min, 60)
    ppg = 15 * pulse(bpm, 60) + 95 * np.roll(accel_g[0], 2) + noise(60 * RATE_HZ)
    assert first_reading_s(track(in_counts(ppg, accel_g))) <= 6
    assert rates(in_counts(ppg, accel_g), from_s=12) == pytest.approx(bpm, abs=2)


def test_a_pulse_that_stays_at_the_cadence_is_kept():
    accel_g = swinging_arm(150, 150)
    bpm = np.interp(seconds(150), [0, 60], [120, 150])
    ppg = 15 * pulse(bpm, 150) + 60 * accel_g[0] + noise(150 * RATE_HZ)
    assert rates(in_counts(ppg, accel_g), from_s=70) == pytest.approx(150, abs=ACCURATE_BPM)


def stroll(bpm, pulse_counts):
    """84 steps a minute. The PPG has six harmonics of the stride, and the acceleration only two."""
    accel_g = np.outer([1, 0.5, 0], pulse(42, 90, (0.15, 0.2))) + 0.01 * noise((3, 90 * RATE_HZ), 1)
    artefact = 30 * pulse(42, 90, (1, 0.7, 1, 0.9, 0.6, 0.5))
    return in_counts(artefact + pulse_counts * pulse(bpm, 90) + 5 * noise(artefact.size), accel_g)


@pytest.mark.parametrize("bpm", [66, 102, 145])
def test_a_pulse_between_the_stride_s_harmonics_is_found(bpm):
    found = rates(stroll(bpm, 15))
    assert found[10:] == pytest.approx(bpm, abs=ACCURATE_BPM)
    assert not (np.abs(found[3:] - bpm) > 10).any()


@pytest.mark.parametrize(("bpm", "pulse_counts"), [(84, 15), (102, 0)], ids=["on the steps", "absent"])
def test_a_walk_that_hides_the_pulse_gives_no_reading(bpm, pulse_counts):
    assert np.isnan(rates(stroll(bpm, pulse_counts), from_s=8)).all()


def test_a_faint_pulse_in_a_rough_signal_is_held_while_pedalling():
    wobble = 3 * np.convolve(noise(120 * RATE_HZ, 2), np.ones(12), "same")
    ppg = 8 * pulse(75, 120) + 10 * noise(wobble.size) + wobble
    found = rates(in_counts(ppg, swinging_arm(60, 120) / 20), from_s=12)
    assert np.isfinite(found).mean() > 0.85
    assert found[np.isfinite(found)] == pytest.approx(75, abs=ACCURATE_BPM)


def test_ambient_light_in_the_pulse_band_is_subtracted():
    lamp = 500 + 200 * np.sin(2 * np.pi * 1.9 * seconds(30))
    assert rates(in_counts(15 * pulse(66, 30) + lamp, ambient=lamp), from_s=6) == pytest.approx(66, abs=1)
    assert np.isnan(rates(in_counts(noise(lamp.size) + lamp, ambient=lamp))).all()


@pytest.mark.parametrize("level", [-1e6, 0, 1e6], ids=["dark", "flat", "saturated"])
@pytest.mark.parametrize("accel_g", [None, swinging_arm(100, 30)], ids=["still", "carried"])
def test_a_constant_signal_gives_no_reading(level, accel_g):
    assert np.isnan(rates(in_counts(np.full(30 * RATE_HZ, level), accel_g))).all()


def test_a_saturated_sensor_does_not_read_the_ambient_light():
    lamp = 500 + 200 * np.sin(2 * np.pi * 1.9 * seconds(30))
    assert np.isnan(rates(in_counts(np.full(lamp.size, 1e6), ambient=lamp))).all()


@pytest.mark.parametrize("rate_hz", [25, 32, 125])
@pytest.mark.parametrize("channels", [1, 3])
def test_noise_of_unknown_level_gives_no_reading(rate_hz, channels):
    white = noise((channels, 120 * rate_hz), seed=rate_hz)
    assert np.isnan(rates(rescaled(white, rate_hz))).all()
    assert np.isnan(rates(rescaled(white.cumsum(axis=1), rate_hz))).all()


def test_passing_shadows_are_seldom_read_as_a_slow_pulse():
    shadows = Trial(noises(RATE_HZ, 1, 1200)["Passing shadows"])
    assert np.isfinite(rates(shadows.samples)).mean() < 0.03


def test_deep_breathing_does_not_hide_a_slow_pulse():
    breathing = 60 * np.sin(2 * np.pi * 0.25 * seconds(40))
    assert rates(in_counts(15 * pulse(52, 40) + breathing), from_s=8) == pytest.approx(52, abs=2)


def test_noise_from_a_watch_that_is_carried_gives_no_reading():
    assert np.isnan(rates(rescaled(noise(120 * RATE_HZ), RATE_HZ, swinging_arm(100, 120)))).all()


@pytest.mark.parametrize("rate_hz", [25, 32, 64, 125])
@pytest.mark.parametrize("flicker_hz", [50, 60, 100, 120])
def test_mains_flicker_of_unknown_level_gives_no_reading(rate_hz, flicker_hz):
    t_s = seconds(40, rate_hz)
    lamp = np.sin(2 * np.pi * flicker_hz * t_s + 1) + 0.05 * noise(t_s.size)
    assert np.isnan(rates(rescaled(lamp, rate_hz))).all()


@pytest.mark.parametrize("off", [np.zeros(40 * RATE_HZ), np.full(40 * RATE_HZ, 1e6), 3 * noise(40 * RATE_HZ)])
def test_readings_stop_off_the_wrist_and_return_at_the_new_rate(off):
    found = rates(in_counts(np.concatenate([15 * pulse(65, 40), off - 9000, 15 * pulse(130, 40)])))
    t_s = 2 * np.arange(1, found.size + 1)
    assert np.isnan(found[(t_s >= 48) & (t_s <= 80)]).all()
    assert found[t_s >= 90] == pytest.approx(130, abs=2)


@pytest.mark.parametrize("accel_g", [None, swinging_arm(170, 120)], ids=["still", "running"])
@pytest.mark.parametrize(("decoy_bpm", "bpm"), [(140, 85), (60, 120), (130, 65)])
def test_a_wrong_lock_is_given_up(decoy_bpm, bpm, accel_g):
    decoy = 80 * pulse(decoy_bpm, 120) * (seconds(120) < 60)
    ppg = 15 * pulse(bpm, 120) + decoy + noise(120 * RATE_HZ)
    assert rates(in_counts(ppg, accel_g), from_s=80) == pytest.approx(bpm, abs=2)


def test_confidence_falls_when_motion_hides_the_pulse():
    hidden = seconds(120) >= 60
    artefact = np.convolve(noise(hidden.size), np.hanning(9), "same")
    ppg = np.where(hidden, 20 * artefact, 15 * pulse(80, 120))
    readings = track(in_counts(ppg, 2 * swinging_arm(100, 120)))
    assert min(r.confidence for r in readings if 12 <= r.t_s <= 60) > 0.85
    assert np.median([r.confidence for r in readings if r.t_s > 70]) < 0.7


@given(st.lists(st.tuples(st.integers(0, 0xFFFF), st.integers(1, 150)), min_size=8, max_size=30))
def test_wild_input_gives_readings_in_range_or_none(runs):
    counts = np.repeat(*zip(*runs, strict=True)).astype(np.uint16)
    rows = np.array([counts, counts[::-1], ~counts])
    for reading in track(Samples(RATE_HZ, rows, np.roll(counts, 40), rows.view(np.int16))):
        assert reading.bpm is None or (35 <= reading.bpm <= 220 and 0 < reading.confidence <= 1)


@pytest.mark.parametrize("estimate", [track, model.estimate], ids=["firmware", "model"])
def test_cutting_the_signal_short_changes_no_earlier_reading(estimate):
    samples = synthetic("cadence-crossing")[: 70 * RATE_HZ]
    whole = estimate(samples)
    for count in (0, 63, 64, 200, 1501):
        assert estimate(samples[:count]) == whole[: count // 64]


def test_a_start_forgets_the_previous_wearer():
    samples = synthetic("steps")
    first = track(samples)
    track(synthetic("cadence-crossing", channels=2))
    assert track(samples) == first


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("cadence-crossing", 3),
        ("watch-removal", 2),
        ("dropouts", 1),
        ("random-hand", 3),
        ("mid-stroll", 3),
        ("push-ups", 2),
    ],
)
def test_the_model_agrees_with_the_firmware(name, channels):
    samples = synthetic(name, channels)
    if name == "random-hand":
        samples = replace(samples, ppg_counts=np.array([*samples.ppg_counts[:2], ~samples.ppg_counts[2]]))
    firmware, modelled = (
        np.array([(r.t_s, r.bpm, r.confidence) for r in readings], dtype=float)
        for readings in (track(samples), model.estimate(samples))
    )
    assert np.isfinite(firmware).mean() > 0.7
    np.testing.assert_allclose(modelled, firmware, rtol=0, atol=MODEL_TOLERANCE_BPM)


def test_the_model_has_the_firmware_s_parameters():
    header = (FIRMWARE / "algorithms/tracker/parameters.h").read_text(encoding="utf-8")
    defined = {name: float(value) for name, value in re.findall(r"#define (\w+) ([-\d.e]+)", header)}
    assert defined == {name: value for name, value in vars(parameters).items() if name.isupper()}
