"""soft-decision: its stages on worked examples, and the firmware on known and recorded signals."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from ppgrig.models import soft_decision as model
from ppgrig.models.soft_decision import parameters
from ppgrig.models.soft_decision.candidates import Candidate, find_candidates, ssa_components, yin_bpm
from ppgrig.models.soft_decision.decision import Decision
from ppgrig.models.soft_decision.grades import grade
from ppgrig.models.soft_decision.motion import Mode
from ppgrig.models.soft_decision.ranges import WHOLE_BAND, BpmRange, resting_range
from ppgrig.models.soft_decision.spectrum import Spectrum
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.recordings.recording import Recording
from ppgrig.samples import Samples, Wearer
from ppgrig.scenarios.catalog import find_scenarios
from ppgrig.scoring.accuracy import align, error_figures
from ppgrig.scoring.latency import first_reading_s
from tests.command import ppgrig
from tests.firmware import wrist_signals
from tests.firmware.host_build import FIRMWARE, run_on_host
from tests.firmware.wrist_signals import noise, started_late

RATE_HZ = 25
MODEL_TOLERANCE_BPM = 0.01


def tone(bpm, duration_s=8):
    """`bpm` is one rate or one per sample."""
    return np.sin(2 * np.pi * np.cumsum(np.broadcast_to(bpm, duration_s * RATE_HZ)) / 60 / RATE_HZ)


def pulse(bpm, duration_s):
    return 15 * tone(bpm, duration_s) + 6 * tone(2 * bpm, duration_s)


def swinging_arm(per_min, duration_s):
    return np.outer([0.8, 0.3, 0.1], tone(per_min, duration_s))


def in_counts(ppg, accel_g=None, **wearer):
    recording = Recording("test", RATE_HZ, 11_100 + np.atleast_2d(ppg), accel_g, ppg_in_counts=True)
    return replace(condition(recording, RATE_HZ, 2), wearer=Wearer(**wearer))


def synthetic(name, channels=2):
    return wrist_signals.synthetic(name, RATE_HZ, channels)


def firmware(samples):
    return run_on_host("soft-decision", samples)


def rates(samples, from_s=0, estimate=firmware):
    """NaN stands for no reading, and so fails any comparison with a rate."""
    return np.array([reading.bpm for reading in estimate(samples) if reading.t_s >= from_s], dtype=float)


def assert_model_agrees(samples):
    expected = rates(samples)
    assert np.isfinite(expected).mean() > 0.6
    np.testing.assert_allclose(
        rates(samples, estimate=model.estimate), expected, rtol=0, atol=MODEL_TOLERANCE_BPM
    )


@pytest.fixture(scope="module")
def spc(data_folder):
    """The 13 recordings in the paper's order, each with its samples."""
    folders = (data_folder / "spc2015" / name for name in ("Training_data", "Extra_TrainingData"))
    recordings = [read_recording(path) for folder in folders for path in find_recordings(folder)]
    assert len(recordings) == 13
    return [(recording, condition(recording, RATE_HZ, 2)) for recording in recordings]


def spc_errors_bpm(spc, alter=lambda samples: samples, skipped_samples=0):
    return [
        error_figures(align(started_late(firmware, alter(samples), skipped_samples), recording))["mae_bpm"]
        for recording, samples in spc
    ]


def test_the_iteration_gives_the_components_of_a_full_svd():
    series = (10 * tone(70) + 5 * tone(115) + 0.1 * noise(200))[::2]
    left, values, right = np.linalg.svd(linalg.hankel(series[:40], series[39:]))
    components = ssa_components(series)
    # A tone takes two components, and only their sum is well defined.
    for pair in (slice(0, 2), slice(2, 4)):
        flipped = (left[:, pair] * values[pair] @ right[pair])[::-1]
        expected = [flipped.diagonal(offset).mean() for offset in range(-39, 61)]
        assert sum(components[pair]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("bpm", [42, 77, 110])
def test_yin_finds_a_fundamental_that_is_weaker_than_its_harmonic(bpm):
    assert yin_bpm(0.7 * tone(bpm) + tone(2 * bpm)) == pytest.approx(bpm, abs=1)


def test_a_channel_gives_its_five_highest_peaks_and_one_from_yin():
    tones = {100: 20, 50: 10, 200: 8, 150: 6, 230: 4, 125: 2}
    found = find_candidates(
        sum(size * tone(bpm) for bpm, size in tones.items()), 0, WHOLE_BAND, with_ssa=False
    )
    assert len(found) == 6
    assert [item.bpm for item in found[:5]] == pytest.approx(list(tones)[:5], abs=1)
    assert [item.amplitude for item in found[:5]] == pytest.approx(list(tones.values())[:5], rel=0.05)


def test_the_spectrum_stands_in_for_components_that_are_not_feasible():
    ppg = 40 * tone(200) + 30 * tone(170) + 20 * tone(140) + 3 * tone(70)
    assert find_candidates(ppg, 0, BpmRange(40, 100), with_ssa=True)[0].bpm == pytest.approx(70, abs=1)


def test_spread_grows_when_a_tone_wanders_but_not_with_its_height():
    steady = Spectrum(tone(100)).spread_at(100)
    assert Spectrum(50 * tone(100)).spread_at(100) == pytest.approx(steady)
    assert Spectrum(tone(np.linspace(80, 120, 200))).spread_at(100) > 1.3 * steady


def test_the_five_grades_of_a_worked_example():
    candidates = [Candidate(80, 10, 4, 0), Candidate(168, 8, 2, 0), Candidate(159, 3, 1, 1)]
    grades = grade(candidates, motion_bpm=[81, 170], previous_bpm=150, trend=0)
    assert np.array(grades) == pytest.approx(
        np.array([[1, 0, 0.25, 0.4, 0], [0.8, 0.5, 0.5, 1, 0], [1, 0, 1, 1, 0.5]])
    )
    assert [each.weighted() for each in grades] == pytest.approx([0.96, 1.68, 2.3])


@pytest.mark.parametrize(("trend", "expected"), [(1, [1, 0.25]), (0, [0.5, 0.5]), (-1, [0.25, 1])])
def test_the_trend_doubles_or_halves_the_history_grade(trend, expected):
    grades = grade([Candidate(106, 1, 1, 0), Candidate(94, 1, 1, 0)], [], 100, trend)
    assert [each.history for each in grades] == pytest.approx(expected)


def modes(norms_mg):
    mode = Mode()
    for norm_mg in norms_mg:
        mode.update(np.outer([norm_mg, 0, 0], [1, -1]))
        yield mode.active, mode.trend


@pytest.mark.parametrize(
    ("norms_mg", "active"),
    [
        ([20, 59], False),
        ([20, 61], True),
        ([2, 20], False),
        ([400], True),
        ([400, 5, 5, 5], True),
        ([400, 5, 5, 5, 5], False),
    ],
)
def test_the_mode_follows_the_acceleration(norms_mg, active):
    assert list(modes(norms_mg))[-1][0] is active


def test_the_trend_lasts_eight_windows_after_a_change_of_pace():
    trends = [trend for _, trend in modes([200] + [900] * 9 + [200] * 9)]
    assert trends == [0] + [1] * 8 + [0] + [-1] * 8 + [0]


def test_lambda_widens_by_2_percent_a_miss_and_then_returns_to_5():
    decision = Decision(WHOLE_BAND)
    # A motion peak on the rate keeps it from being a rival.
    found = [
        decision.update([Candidate(bpm, 1, 1, 0)], [bpm], Mode()) for bpm in [100] * 4 + [112] * 5 + [119] * 2
    ]
    assert found == [100] * 8 + [112] * 2 + [119]


@pytest.mark.parametrize(
    ("gender", "health", "low_bpm", "high_bpm"),
    [
        ("male", "average", 45, 90),
        ("female", "athlete", 48, 90),
        ("male", "poor", 78, 150),
        ("female", "poor", 78, 150),
        (None, None, 45, 150),
    ],
)
def test_the_resting_range_is_table_1_and_15_percent(gender, health, low_bpm, high_bpm):
    allowed = resting_range(Wearer(None, gender, health))
    assert (allowed.low_bpm, allowed.high_bpm) == pytest.approx((0.85 * low_bpm, 1.15 * high_bpm))


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("bpm", [40, 48, 60, 72, 95, 120, 150, 185, 220])
def test_a_steady_pulse_is_read_from_6_s(bpm, channels):
    samples = in_counts(pulse(bpm, 40) + noise((channels, 40 * RATE_HZ)))
    assert rates(samples, from_s=6) == pytest.approx(bpm, abs=1.5)


@pytest.mark.parametrize("estimate", [firmware, model.estimate], ids=["firmware", "model"])
@pytest.mark.parametrize(
    ("wearer", "strong_bpm", "weak_bpm", "expected_bpm"),
    [
        ({}, 130, 55, 130),
        ({"health": "average"}, 130, 55, 55),
        ({"health": "poor"}, 55, 130, 130),
        ({"health": "average", "gender": "male"}, 39.6, 80, 39.6),
        ({"health": "average", "gender": "female"}, 39.6, 80, 80),
    ],
)
def test_gender_and_health_settle_a_close_choice_at_rest(
    wearer, strong_bpm, weak_bpm, expected_bpm, estimate
):
    samples = in_counts(20 * tone(strong_bpm, 24) + 11 * tone(weak_bpm, 24), **wearer)
    assert rates(samples, 10, estimate) == pytest.approx(expected_bpm, abs=1.5)


def test_a_healthy_wearer_may_stand_still_with_a_fast_pulse():
    assert rates(in_counts(pulse(150, 30), health="athlete"), from_s=6) == pytest.approx(150, abs=1)


@pytest.mark.parametrize("estimate", [firmware, model.estimate], ids=["firmware", "model"])
@pytest.mark.parametrize(("age_years", "expected_bpm"), [(None, 190), (50, 190), (55, 120)])
def test_age_rules_out_rates_over_the_maximum(age_years, expected_bpm, estimate):
    samples = in_counts(30 * tone(190, 24) + 10 * tone(120, 24), swinging_arm(80, 24), age_years=age_years)
    assert rates(samples, 8, estimate) == pytest.approx(expected_bpm, abs=1)


@pytest.mark.parametrize(("bpm", "swings_per_min"), [(70, 110), (150, 85), (135, 165)])
def test_an_artefact_twice_the_pulse_is_ignored(bpm, swings_per_min):
    ppg = pulse(bpm, 60) + 30 * tone(swings_per_min, 60) + noise((2, 60 * RATE_HZ))
    assert rates(in_counts(ppg, swinging_arm(swings_per_min, 60)), from_s=6) == pytest.approx(bpm, abs=2)


@pytest.mark.parametrize("accel_g", [None, swinging_arm(170, 80)], ids=["still", "running"])
@pytest.mark.parametrize(("decoy_bpm", "bpm"), [(140, 85), (60, 120), (130, 65)])
def test_a_wrong_lock_is_given_up(decoy_bpm, bpm, accel_g):
    decoy = 80 * tone(decoy_bpm, 80) * (np.arange(80 * RATE_HZ) < 40 * RATE_HZ)
    found = rates(in_counts(pulse(bpm, 80) + decoy + noise(decoy.size), accel_g))
    assert found[15] == pytest.approx(decoy_bpm, abs=2)
    assert found[26:] == pytest.approx(bpm, abs=2)


@pytest.mark.parametrize("accel_g", [None, swinging_arm(130, 60)], ids=["still", "running"])
@pytest.mark.parametrize("second", [0, 1e6, noise(60 * RATE_HZ)], ids=["flat", "saturated", "noise"])
def test_a_dead_second_channel_does_no_harm(second, accel_g):
    ppg = np.broadcast_arrays(pulse(83, 60), second)
    assert rates(in_counts(np.array(ppg), accel_g), from_s=6) == pytest.approx(83, abs=1)


@pytest.mark.parametrize("estimate", [firmware, model.estimate], ids=["firmware", "model"])
@pytest.mark.parametrize("level", [-1e6, 0, 1e6], ids=["dark", "flat", "saturated"])
@pytest.mark.parametrize("accel_g", [None, swinging_arm(100, 30)], ids=["still", "carried"])
def test_a_constant_signal_gives_no_reading(level, accel_g, estimate):
    assert np.isnan(rates(in_counts(np.full((2, 30 * RATE_HZ), level), accel_g), 0, estimate)).all()


@pytest.mark.parametrize(
    "off", [noise(40 * RATE_HZ) - 9000, np.full(40 * RATE_HZ, 1e6)], ids=["off", "saturated"]
)
def test_readings_stop_without_a_signal_and_return_at_the_new_rate(off):
    found = rates(in_counts(np.concatenate([pulse(65, 40), off, pulse(130, 40)])))
    t_s = 2 * np.arange(1, found.size + 1)
    assert np.isnan(found[(t_s > 40) & (t_s <= 80)]).all()
    assert found[t_s >= 88] == pytest.approx(130, abs=1)


@given(
    st.lists(st.tuples(st.integers(0, 0xFFFF), st.integers(1, 20)), min_size=8, max_size=30),
    st.integers(0, 255),
)
def test_wild_input_gives_feasible_readings_or_none(runs, age_years):
    counts = np.resize(np.repeat(*zip(*runs, strict=True)), 30 * RATE_HZ).astype(np.uint16)
    # Swings of the first channel stay too small to pass for a break in contact.
    rows = np.array([counts // 8 + 50_000, counts[::-1], ~counts])
    for reading in firmware(Samples(RATE_HZ, rows[:2], counts, rows.view(np.int16), Wearer(age_years))):
        assert reading.bpm is None or 38 <= reading.bpm <= 1.1 * (217 - 0.85 * age_years)


@pytest.mark.parametrize("estimate", [firmware, model.estimate], ids=["firmware", "model"])
def test_cutting_the_signal_short_changes_no_earlier_reading(estimate):
    samples = synthetic("brief-motion")
    whole = estimate(samples)
    for count in (0, 49, 150, 333, 1201):
        assert estimate(samples[:count]) == whole[: count // 50]


def test_a_start_forgets_the_previous_wearer():
    samples = synthetic("brief-motion")
    first = firmware(samples)
    firmware(synthetic("spc-treadmill", channels=1)[:3333])
    assert firmware(samples) == first


def test_the_model_refuses_another_rate():
    with pytest.raises(ValueError, match="25 Hz"):
        model.estimate(replace(synthetic("rest"), rate_hz=32))


def test_the_model_has_the_parameters_of_the_firmware():
    header = (FIRMWARE / "algorithms/soft-decision/parameters.h").read_text(encoding="utf-8")
    defined = {name: float(value) for name, value in re.findall(r"#define (\w+) ([\d.]+)", header)}
    assert defined == {name: value for name, value in vars(parameters).items() if name.isupper()}


@pytest.mark.parametrize(("name", "channels"), [("spc-treadmill", 2), ("watch-removal", 2), ("steps", 1)])
def test_the_model_agrees_with_the_firmware_on_synthetic_signals(name, channels):
    assert_model_agrees(synthetic(name, channels))


@pytest.mark.parametrize("number", [1, 4, 10, 13])
def test_the_model_agrees_with_the_firmware_on_real_signals(spc, number):
    assert_model_agrees(spc[number - 1][1])


@pytest.mark.parametrize("skipped_samples", [0, 10, 25])
def test_the_published_accuracy_is_reached_wherever_the_windows_fall(spc, skipped_samples):
    errors_bpm = spc_errors_bpm(spc, skipped_samples=skipped_samples)
    assert np.mean(errors_bpm[:12]) <= 2.85
    assert np.mean(errors_bpm) <= 3.04


def test_a_late_start_dates_each_reading_by_the_last_sample_that_it_saw():
    samples = in_counts(pulse(80, 20))
    assert [reading.t_s for reading in started_late(firmware, samples, 10)[:2]] == [2.4, 4.4]


def test_the_first_channel_alone_reaches_the_published_accuracy(spc):
    errors_bpm = spc_errors_bpm(spc, lambda samples: replace(samples, ppg_counts=samples.ppg_counts[:1]))
    assert np.mean(errors_bpm[:12]) <= 2.85


@pytest.mark.parametrize(
    "name", ["spc2015", "bami1", "bami2", "banglejs-hrm", "e4-with-hr-strap", "ppg-dalia-excerpt"]
)
def test_every_public_recording_has_a_reading_within_12_s(data_folder, name):
    for scenario in find_scenarios(str(data_folder / name)):
        samples = condition(scenario.recording(RATE_HZ, 2), RATE_HZ, 2)
        assert first_reading_s(firmware(samples[: 12 * RATE_HZ])) is not None, scenario.name


@pytest.mark.usefixtures("workspace")
def test_the_board_gives_the_same_readings_inside_the_mohan_budget():
    run = ppgrig("run", "brief-motion", "--firmware", "soft-decision").run
    assert run["outcome"] == "pass"
    on_board = np.array([reading["bpm"] for reading in run["readings"]], dtype=float)
    np.testing.assert_allclose(on_board, rates(synthetic("brief-motion")), rtol=0, atol=MODEL_TOLERANCE_BPM)
    assert run["resources"]["flash_bytes"] + run["resources"]["ram_bytes"] <= 47_000
    assert run["resources"]["cycles_per_s"] <= 5_700_000
    assert run["resources"]["missed_deadlines"] == 0
