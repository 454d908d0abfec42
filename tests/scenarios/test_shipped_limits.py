"""The shipped limits, held against the algorithms compiled for the host."""

import pytest

from ppgrig.figures import FIGURES
from ppgrig.recordings.conditioning import condition
from ppgrig.scenarios.catalog import DEFAULT_SUITE, find_scenarios
from ppgrig.scoring.accuracy import align, count_false_readings, error_figures
from ppgrig.scoring.latency import latency_figures
from tests.firmware.host_build import algorithm_info, run_on_host


def missed_limits(scenario, image, judged_as):
    info = algorithm_info(image)
    recording = scenario.recording(info.rate_hz, info.ppg_channels)
    readings = run_on_host(image, condition(recording, info.rate_hz, info.ppg_channels))
    figures = {
        **error_figures(align(readings, recording)),
        **vars(latency_figures(readings, recording)),
        "false_readings": count_false_readings(readings, recording.off_wrist),
    }
    return [
        (scenario.name, limit.figure)
        for limit in scenario.limits(judged_as)
        if (value := figures[limit.figure]) is None
        or (value < limit.value if FIGURES[limit.figure].higher_is_better else value > limit.value)
    ]


@pytest.mark.parametrize(
    "image", ["tdhr", "tdhr-n128", "tdhr-n256", "tdhr-n512", "mohan", "lai-kim", "soft-decision", "tracker"]
)
def test_an_image_meets_its_limits_in_every_scenario(image):
    assert [miss for each in find_scenarios("nightly") for miss in missed_limits(each, image, image)] == []


def test_the_default_suite_is_short_and_needs_no_override():
    scenarios = find_scenarios(DEFAULT_SUITE)
    assert sum(scenario.file.duration_s for scenario in scenarios) <= 240
    assert [miss for each in scenarios for miss in missed_limits(each, "tdhr", "anything")] == []


@pytest.mark.parametrize(("name", "figure"), [("normal-walk", "coverage"), ("off-wrist", "false_readings")])
def test_the_plain_limits_catch_tdhrs_weaknesses(name, figure):
    assert (name, figure) in missed_limits(find_scenarios(name)[0], "tdhr", "anything")
