"""The pytest plug-in and the Python API."""

import json
import os
from pathlib import Path

import pytest
from junitparser import Error, Failure, JUnitXml

from ppgrig import Dut, InputError, assert_passed, load_results
from tests.command import ppgrig, started, write_toml
from tests.dummy import Flaw, dummy, steady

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


def test_a_bench_fault_is_an_error_and_never_a_failure():
    fixture = write_toml(
        "gone", '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\nurl = "absent"'
    )
    cases = run_pytest(USER_TESTS, f"--ppg-fixture={fixture}")
    assert [[type(result) for result in case.result] for case in cases.values()] == [[Error]] * 3


def test_pytest_benchmark_times_the_target_and_not_the_host():
    source = """
import pytest, ppgrig

@pytest.mark.benchmark(timer=ppgrig.target_seconds)
def test_cost(dut, benchmark):
    benchmark.pedantic(dut.run, ["a.toml"], rounds=2)
"""
    run_pytest(source, "--benchmark-json=cost.json")
    (cost,) = json.loads(Path("cost.json").read_text())["benchmarks"]
    assert cost["stats"]["mean"] == pytest.approx(
        float(cost["extra_info"]["cycles_per_s"]) * 12 / 64e6, rel=0.001
    )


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
