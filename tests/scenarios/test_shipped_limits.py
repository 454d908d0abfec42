"""The shipped limits, held against the algorithms compiled for the host and against broken firmware."""

from functools import cache

import numpy as np
import pytest

from ppgrig.figures import ERROR_FIGURES
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.samples import Reading
from ppgrig.scenarios.catalog import DEFAULT_SUITE, find_scenarios, shipped_suites
from ppgrig.scenarios.limits import waived_limits
from ppgrig.scoring.accuracy import align, count_false_readings, count_wrong_readings, error_figures
from ppgrig.scoring.latency import latency_figures
from ppgrig.scoring.limits import meets
from tests.firmware.host_build import algorithm_info, run_on_host

IMAGES = ["tdhr", "tdhr-n128", "tdhr-n256", "tdhr-n512", "mohan", "lai-kim", "soft-decision", "tracker"]
LATE_READINGS = round(30 / HOP_S)

# Each turns the right rates, one a window, into those of broken firmware.
BREAKAGES = {
    **{
        f"constant {bpm}": lambda right, bpm=bpm: np.full_like(right, bpm) for bpm in (60, 73.5, 80, 100, 130)
    },
    "stuck at its first reading": lambda right: np.full_like(right, right[0]),
    "stuck after 30 s": lambda right: np.where(np.arange(right.size) < 11, right, right[11]),
    "doubled": lambda right: right * 2,
    "halved": lambda right: right / 2,
    "30 s late": lambda right: np.concatenate([np.full(LATE_READINGS, np.nan), right[:-LATE_READINGS]]),
    "prompt, then 30 s late": lambda right: np.concatenate(
        [np.full(LATE_READINGS, right[0]), right[:-LATE_READINGS]]
    ),
}


def figures_of(readings, recording):
    windows = align(readings, recording)
    return {
        **error_figures(windows),
        **vars(latency_figures(readings, recording)),
        "false_readings": count_false_readings(readings, recording.off_wrist),
        "wrong_readings": count_wrong_readings(windows),
    }


def missed_limits(scenario, image, judged_as):
    """Also the waivers that the image does not need."""
    info = algorithm_info(image)
    recording = scenario.recording(info.rate_hz, info.ppg_channels)
    figures = figures_of(run_on_host(image, condition(recording, info.rate_hz, info.ppg_channels)), recording)
    needless = [limit for limit in waived_limits(scenario, judged_as) if meets(figures[limit.figure], limit)]
    return [
        *((scenario.name, figure) for figure in misses(figures, scenario.limits(judged_as))),
        *((scenario.name, f"needless waiver of {limit.figure}") for limit in needless),
    ]


def misses(figures, limits):
    return [limit.figure for limit in limits if not meets(figures[limit.figure], limit)]


@cache
def figures_by_breakage(name):
    recording = find_scenarios(name)[0].recording(8, 1)

    def figures(rates_bpm):
        timed = ((WINDOW_S + HOP_S * index, bpm) for index, bpm in enumerate(rates_bpm.tolist()))
        return figures_of([Reading(t_s, bpm if bpm > 0 else None) for t_s, bpm in timed], recording)

    right = recording.reference_bpm
    return {"right": figures(right)} | {flaw: figures(broken(right)) for flaw, broken in BREAKAGES.items()}


@pytest.mark.parametrize("image", IMAGES)
def test_an_image_meets_its_limits_in_every_scenario_and_needs_each_waiver(image):
    assert [miss for each in find_scenarios("nightly") for miss in missed_limits(each, image, image)] == []


@pytest.mark.parametrize("suite", shipped_suites())
def test_a_suite_passes_the_right_readings_and_fails_broken_firmware_under_any_name(suite):
    scenarios = find_scenarios(suite)
    for name in ("anything", "tdhr-lstm", *IMAGES):
        passing = [
            flaw
            for flaw in ("right", *BREAKAGES)
            if not any(misses(figures_by_breakage(each.name)[flaw], each.limits(name)) for each in scenarios)
        ]
        if name.startswith("tdhr") and "prompt, then 30 s late" in passing:
            passing.pop()  # their median over 32 s lags by design, and such a run shows as waived
            assert any(waived_limits(each, name) for each in scenarios)
        assert (name, passing) == (name, ["right"])


@pytest.mark.parametrize("image", ["tdhr-lstm", *IMAGES])
def test_no_override_leaves_an_image_free_to_read_double_on_a_slow_pulse(image):
    (scenario,) = find_scenarios("rest-slow")
    assert set(misses(figures_by_breakage("rest-slow")["doubled"], scenario.limits(image))) & {*ERROR_FIGURES}


def test_the_default_suite_is_short_and_needs_no_override():
    scenarios = find_scenarios(DEFAULT_SUITE)
    assert sum(scenario.file.duration_s for scenario in scenarios) <= 240
    assert [miss for each in scenarios for miss in missed_limits(each, "tdhr", "anything")] == []


@pytest.mark.parametrize(("name", "figure"), [("normal-walk", "coverage"), ("off-wrist", "false_readings")])
def test_the_plain_limits_catch_tdhrs_weaknesses(name, figure):
    assert (name, figure) in missed_limits(find_scenarios(name)[0], "tdhr", "anything")
