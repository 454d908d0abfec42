"""Expected values are worked out by hand from the definitions in docs/results.md."""

import math

import numpy as np
import pytest

from ppgrig.figures import Limit
from ppgrig.recordings.recording import Recording, Span
from ppgrig.samples import Reading
from ppgrig.scoring.accuracy import activity_figures, align, count_false_readings, error_figures
from ppgrig.scoring.latency import latency_figures, summarise_starts
from ppgrig.scoring.limits import check_limits
from tests.made_up import made_up_run


def recording(reference, **fields):
    duration_s = 6 + 2 * len(reference)
    return Recording(
        "x", 1.0, np.zeros((1, duration_s)), reference_bpm=np.array(reference, dtype=float), **fields
    )


def readings(*bpm, first_s=8, step_s=2):
    return [Reading(first_s + step_s * index, value) for index, value in enumerate(bpm)]


def test_held_and_valid_errors_and_coverage():
    figures = error_figures(align(readings(None, 62, None, 70), recording([60, 60, 50, 80])))
    assert figures == pytest.approx(
        {
            "mae_bpm": (2 + 12 + 10) / 3,
            "mae_valid_bpm": (2 + 10) / 2,
            "coverage": 2 / 4,
            "mape_percent": 100 * (2 / 60 + 12 / 50 + 10 / 80) / 3,
            "within_5_bpm_percent": 100 / 3,
            "rcf": 1 - 8 / 100,
        }
    )


def test_a_window_never_takes_a_later_reading():
    assert error_figures(align([Reading(8.0, 60), Reading(8.01, 90)], recording([60])))["mae_bpm"] == 0


def test_field_failure_21_a_reading_goes_stale_after_the_hold_time():
    steady = recording([60] * 10)
    assert error_figures(align(readings(60), steady))["coverage"] == pytest.approx(3 / 10)
    assert error_figures(align(readings(60), steady, hold_s=60))["coverage"] == 1


def test_no_reference_or_no_reading_gives_null_errors():
    bare = Recording("x", 1.0, np.zeros((1, 10)))
    assert error_figures(align(readings(60, 60), bare)) == pytest.approx(
        dict.fromkeys(["mae_bpm", "mae_valid_bpm", "mape_percent", "within_5_bpm_percent", "rcf"])
        | {"coverage": 1}
    )
    assert error_figures(align([], recording([60])))["mae_bpm"] is None


def test_windows_that_touch_a_gap_are_not_scored():
    gapped = recording([60] * 6, gaps=(Span(1, 3),))
    assert error_figures(align(readings(200, 200, 60, 60, 60, 60), gapped))["mae_bpm"] == 0


def test_a_window_belongs_to_the_activity_at_its_middle():
    spans = (Span(0, 7, "sit"), Span(7, 14, "walk"))
    figures = activity_figures(align(readings(61, 61, 70, 70), recording([60] * 4)), spans)
    assert (figures["sit"]["mae_bpm"], figures["walk"]["mae_bpm"]) == (1, 10)


def test_field_failure_20_readings_on_a_desk_are_false():
    assert count_false_readings(readings(150, 150, None, 150, 70, first_s=16), [Span(10, 22)]) == 2


@pytest.mark.parametrize("value", [None, math.nan])
@pytest.mark.parametrize("limit", [Limit("mae_bpm", 1e9), Limit("coverage", 0)])
def test_field_failure_25_a_limit_on_a_missing_figure_never_passes(value, limit):
    assert not check_limits(made_up_run(**{limit.figure: value}), [limit], "scenario")[0].passed


def test_coverage_has_a_floor_and_error_a_ceiling():
    limits = [Limit("coverage", 0.5), Limit("coverage", 0.6), Limit("mae_bpm", 2), Limit("mae_bpm", 1.9)]
    checks = check_limits(made_up_run(coverage=0.5, mae_bpm=2), limits, "scenario")
    assert [check.passed for check in checks] == [True, False, True, False]


def test_first_reading_first_accurate_reading_and_interval():
    latency = latency_figures(readings(None, 90, 64, 60, first_s=2), recording([60] * 5))
    assert (latency.first_hr_s, latency.first_accurate_s) == (4, 6)
    assert (latency.reading_interval_s, latency.reading_jitter_s) == (2, 0)


def test_settling_ignores_a_reading_that_only_passes_through():
    stepped = recording([60] * 7 + [70, 80, 90] + [100] * 15, rate_steps_s=(20.0,))
    after = [60, 100, 120, 110, 104] + [100] * 13  # at 22, 24, 26, 28, 30 s ...
    assert latency_figures(readings(*[60] * 7, *after), stepped).settling_s == 10
    assert latency_figures(readings(*[60] * 25), stepped).settling_s is None


def test_recovery_counts_from_the_end_of_the_last_adjoining_disturbance():
    moved = recording([60] * 25, motion=(Span(10, 20),), off_wrist=(Span(20, 30),))
    assert latency_figures(readings(*[None] * 14, *[60] * 11), moved).recovery_s == 6


def test_a_start_without_a_reading_is_never_averaged_away():
    assert summarise_starts([4, 6, 8, 10]).model_dump(exclude={"first_hr_s"}) == {
        "mean_s": 7,
        "median_s": 7,
        "p95_s": 10,
    }
    starts = summarise_starts([4, 6, None])
    assert (starts.mean_s, starts.median_s, starts.p95_s) == (None, 6, None)
