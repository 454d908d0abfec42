"""Judging recordings: limits from the command line, budgets, suites and the API."""

import json

import pytest
from junitparser import JUnitXml

from ppgrig import Dut, InputError, assert_passed
from tests.command import OUT, everywhere, ppgrig, write_toml
from tests.dummy import blank, dummy
from tests.labelled import labelled

pytestmark = pytest.mark.usefixtures("workspace")

TWO_ACTIVITIES = """
[[segments]]
duration_s = 20
bpm = 72
[[segments]]
activity = "walking"
duration_s = 20
bpm = 110
"""


def suite(text, *entries):
    return write_toml("suite", f"scenarios = {json.dumps(entries)}\n{text}")


def failed(run):
    return [(check["figure"], check["set_by"]) for check in run["checks"] if not check["passed"]]


@pytest.mark.parametrize(("image", "status"), [("tracker", 0), ("tdhr", 1)])
def test_the_signal_processing_cup_tells_a_tracker_from_a_gate(data_folder, image, status):
    options = ("--firmware", image, "--limit", "mae_bpm=3", "--strict", "--engine", "model")
    runs = ppgrig("run", data_folder / "spc2015", *options, status=status).runs
    assert len(runs) == 13
    assert all(run["accuracy_judged"] for run in runs)


def test_each_limit_of_the_command_holds_for_every_run():
    limits = ("--limit", "mae_bpm=3", "--limit", "coverage=0.9", "--limit", "ram_bytes=100")
    runs = ppgrig("run", labelled("a"), labelled("b", bpm=90), "--firmware", dummy(), *limits, status=1).runs
    assert [failed(run) for run in runs] == [
        [("ram_bytes", "command")],
        [("mae_bpm", "command"), ("ram_bytes", "command")],
    ]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("mae=3", "mae_bpm"),
        ("mae_bpm", "FIGURE=VALUE"),
        ("mae_bpm=nan", "0 or more"),
        ("mae_bpm=inf", "0 or more"),
        ("ram_bytes=8kB", "no unit"),
        ("coverage=80", "from 0 to 1"),
    ],
)
def test_a_limit_that_cannot_be_used_is_refused(limit, words):
    assert words in ppgrig("run", "--limit", limit, status=2).text


def test_a_budget_and_a_dut_take_limits_on_accuracy():
    budget, wrong = write_toml("budget", "mae_bpm = 3"), dummy(bpm=300)
    assert failed(ppgrig("run", labelled(), "--firmware", wrong, "--budget", budget, status=1).run) == [
        ("mae_bpm", "budget")
    ]
    assert_passed(Dut(dummy(), limits={"mae_bpm": 3}).run(labelled()))
    with pytest.raises(AssertionError, match=r"mae_bpm is 228.*limit of 3"):
        assert_passed(Dut(wrong, limits={"mae_bpm": 3}).run(labelled()))
    with pytest.raises(InputError, match="mae_bpm"):
        Dut(limits={"mae": 3})


def test_a_limit_on_error_fails_where_there_is_no_reading_or_no_reference():
    limit = ("--limit", "mae_bpm=3")
    assert (
        "no valid reading"
        in ppgrig("run", labelled(), "--firmware", dummy(first_sample=10_000), *limit, status=1).text
    )
    assert "no reference" in ppgrig("run", blank(10), "--firmware", dummy(), *limit, status=1).text


def test_a_suite_holds_each_recording_of_its_folders_and_globs_to_its_limits():
    for name, bpm in (("logs/a", 72), ("more/deep/run-b", 90), ("more/deep/other", 200)):
        labelled(name, bpm=bpm)
    listed = suite("[limits]\nmae_bpm = 3", "logs", "more/**/run-*.csv")
    runs = ppgrig("run", listed, "--firmware", dummy(), status=1).runs
    assert [(run["scenario"], failed(run)) for run in runs] == [("a", []), ("run-b", [("mae_bpm", "suite")])]


@pytest.mark.parametrize(("activity", "status"), [("rest", 0), ("walking", 1), ("walknig", 2)])
def test_a_limit_on_an_activity_holds_only_there_and_must_find_it(activity, status):
    listed = suite(f"[activity_limits.{activity}]\nmae_bpm = 6", str(write_toml("day", TWO_ACTIVITIES)))
    done = ppgrig("run", listed, "--firmware", dummy(), status=status)
    everywhere(done, *[(), ("mae_bpm in 'walking' is 3",), ("no run has the activity 'walknig'",)][status])


@pytest.mark.parametrize(("limit_bpm", "status"), [(5.1, 0), (4.9, 1)])
def test_a_limit_on_the_mean_is_held_against_the_mean(limit_bpm, status):
    labelled("logs/a"), labelled("logs/b", bpm=82)
    listed = suite(f"[mean_limits]\nmae_bpm = {limit_bpm}", "logs")
    done = ppgrig("run", listed, "--firmware", dummy(), "--strict", status=status)
    assert [run["outcome"] for run in done.runs] == ["pass", "pass"]
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).failures == status
    everywhere(done, "The mean mae_bpm of logs", "in 2 runs")
    assert "accuracy not judged" not in done.text


def test_a_mean_does_not_reward_silence():
    labelled("logs/long", duration_s=20), labelled("logs/short", duration_s=10)
    late = dummy(first_sample=12 * 32)
    done = ppgrig("run", suite("[mean_limits]\nmae_bpm = 3", "logs"), "--firmware", late, status=1)
    assert "it has no value in short" in done.text
