"""The pytest plug-in and the Python API."""

import json
import os
from pathlib import Path

import pytest
from junitparser import Error, Failure, JUnitXml

from ppgrig import Dut, InputError, assert_passed, load_results
from tests.command import ppgrig, started, write_toml
from tests.dummy import Flaw, dummy, steady
from tests.made_up import made_up_run

pytestmark = pytest.mark.usefixtures("workspace")

USER_TESTS = """
import pytest
from ppgrig import assert_passed

@pytest.mark.ppg_scenarios("a.toml", "b.toml")
def test_good(dut, scenario):
    assert_passed(dut.run(scenario), mae_bpm=3)

def test_strict(dut):
    assert_passed(dut.run("a.toml"), cycles_per_s=100)
"""


def run_pytest(source, *options):
    Path("test_watch.py").write_text(source)
    for name in "ab":
        steady(name)
    # Without our own pytest's variables, by which pytest-benchmark would take itself to be under xdist.
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    with started(
        "--junitxml=junit.xml", f"--ppg-firmware={dummy()}", *options, module="pytest", env=env
    ) as process:
        text, _ = process.communicate(timeout=300)
    assert Path("junit.xml").exists(), text
    Path("terminal.txt").write_text(text)
    return {case.name: case for suite in JUnitXml.fromfile("junit.xml") for case in suite}


def test_scenarios_are_parameters_and_figures_reach_junit_under_xdist():
    cases = run_pytest(USER_TESTS, "-n", 2)
    assert {name: case.is_passed for name, case in cases.items()} == {
        "test_good[a]": True,
        "test_good[b]": True,
        "test_strict": False,
    }
    (failure,) = cases["test_strict"].result
    assert isinstance(failure, Failure)
    assert "over the test's limit of 100" in failure.message
    assert 'name="cycles_per_s"' in Path("junit.xml").read_text()
    assert Path("terminal.txt").read_text().count("on dummy (virtual): Warning: accuracy not judged") == 1


def test_a_figure_that_is_given_two_limits_must_meet_both():
    cases = run_pytest(USER_TESTS, "-k", "good", "--ppg-limit=flash_bytes=1", "--ppg-limit=flash_bytes=1e6")
    assert [case.is_passed for case in cases.values()] == [False, False]


def test_a_limit_that_a_test_sets_on_the_error_brings_the_one_on_impossible_readings():
    result = made_up_run(mae_bpm=1, impossible_readings=4, accuracy_judged=False)
    for _ in range(2):
        with pytest.raises(AssertionError, match="impossible_readings is 4"):
            assert_passed(result, mae_bpm=3)
    assert_passed(result, mae_bpm=3, impossible_readings=4)


def test_a_bench_fault_is_an_error_and_never_a_failure():
    fixture = write_toml(
        "gone", '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\nurl = "absent"'
    )
    cases = run_pytest(USER_TESTS, f"--ppg-fixture={fixture}")
    assert [[type(result) for result in case.result] for case in cases.values()] == [[Error]] * 3


def test_pytest_benchmark_times_the_target_however_it_is_called():
    source = """
import pytest, ppgrig

@pytest.mark.benchmark(timer=ppgrig.target_seconds)
def test_pedantic(dut, benchmark):
    benchmark.pedantic(dut.run, ["a.toml"], rounds=2)

@pytest.mark.benchmark(timer=ppgrig.target_seconds)
def test_plain(dut, benchmark):
    assert benchmark(dut.run, "a.toml").outcome == "pass"

def test_timer_from_the_command_line(ppg_dut, benchmark):
    benchmark(ppg_dut.run, "a.toml")
"""
    options = ("--benchmark-timer=ppgrig.target_seconds", "--benchmark-min-rounds=2")
    assert all(case.is_passed for case in run_pytest(source, "--benchmark-json=cost.json", *options).values())
    costs = json.loads(Path("cost.json").read_text())["benchmarks"]
    assert [cost["stats"]["rounds"] for cost in costs] == [2, 2, 2]
    for cost in costs:
        expected_s = float(cost["extra_info"]["cycles_per_s"]) * 12 / 64e6
        assert cost["stats"]["mean"] == pytest.approx(expected_s, rel=0.001)


OTHER_PLUGIN = """
import pytest

@pytest.fixture(scope="session", name="dut")
def their_device():
    return "theirs"

@pytest.fixture(scope="session")
def shell(dut):
    return dut.upper()
"""

MIXED_TESTS = """
from ppgrig import Dut, assert_passed

def test_theirs(dut):
    assert dut.title() == "Theirs"

def test_theirs_through_their_fixture(shell):
    assert shell == "THEIRS"

def test_both(dut, ppg_dut):
    assert (dut, type(ppg_dut)) == ("theirs", Dut)

def test_written_for_ours(dut):
    assert_passed(dut.run("a.toml"))

def test_ours_through_a_helper(dut):
    assert isinstance(dut, Dut)
"""


@pytest.mark.parametrize("loads_first", [True, False])
def test_another_plugin_keeps_its_dut_and_tests_written_for_ours_keep_ours(loads_first):
    Path("other_rig.py").write_text(OTHER_PLUGIN)
    Path("conftest.py").write_text("" if loads_first else 'pytest_plugins = ["other_rig"]')
    cases = run_pytest(MIXED_TESTS, *(["-p", "other_rig"] if loads_first else []))
    assert [case.is_passed for case in cases.values()] == [True] * 5
    assert 'name="cycles_per_s"' in Path("junit.xml").read_text()


def test_the_api_gives_what_the_command_stores():
    ppgrig("run", steady(), "--firmware", dummy())
    (stored,) = load_results("ppgrig-results").runs
    result = Dut(dummy()).run(steady())
    assert (result.readings, result.resources) == (stored.readings, stored.resources)


def test_a_crash_is_a_failed_result_and_a_suite_is_refused():
    with pytest.raises(AssertionError, match=r"(?s)write_nowhere.*last words"):
        assert_passed(Dut(dummy(flaw=Flaw.CRASH)).run(steady()))
    with pytest.raises(InputError, match="one at a time"):
        Dut().run("quick")
