"""Cycles that lie outside the timed calls, and a counter that the firmware writes to."""

import pytest

from tests.command import ppgrig
from tests.costs.programs import built, linked, printing, resources_of, run_on_budget
from tests.dummy import blank
from tests.platform.examples import needs_arm_gcc

pytestmark = needs_arm_gcc

TURN_CYCLES = 3  # subs and a taken bne, by Arm's timing table
OWN_CYCLES_PER_S = 32 * 800 * TURN_CYCLES
HANDLER_CYCLES_PER_S = 32 * 10_000 * TURN_CYCLES


@pytest.mark.parametrize("program", [linked, printing])
@pytest.mark.parametrize("trigger", ["pend_handler", "start_timer"])
def test_a_handler_that_the_algorithm_triggers_is_charged_to_it(program, trigger):
    used = run_on_budget(program(handler_turns=10_000, **{trigger: 1}), status=1).run["resources"]
    assert used["cycles_per_s"] == pytest.approx(OWN_CYCLES_PER_S + HANDLER_CYCLES_PER_S, rel=0.02)


def test_on_silicon_that_handler_gets_a_warning_and_breaks_a_limit_on_awake_cycles(silicon):
    image = linked(handler_turns=10_000, pend_handler=1)
    done = run_on_budget(image, "--limit", "awake_cycles_per_s=500000", status=1, duration_s=10)
    assert "outside both the algorithm and the link, chiefly in SysTick" in " ".join(done.run["notes"])
    assert "cycles_per_s" in done.run["resources"]["lower_bounds"]
    assert [check["figure"] for check in done.run["checks"] if not check["passed"]] == ["awake_cycles_per_s"]


def test_a_handler_that_runs_by_itself_gets_a_warning():
    done = run_on_budget(linked(handler_turns=10_000, periodic=1))
    assert "outside both the algorithm and the link" in " ".join(done.text.split())
    assert f"at least {done.run['resources']['cycles_per_s']:,.0f}" in done.text


def test_awake_cycles_leave_out_sleep(either_bench):
    used = resources_of(printing(handler_turns=10_000, pend_handler=1), duration_s=6)
    assert used["awake_cycles_per_s"] == pytest.approx(OWN_CYCLES_PER_S + HANDLER_CYCLES_PER_S, rel=0.15)


def test_a_figure_from_few_samples_gets_a_warning(silicon):
    assert "of the probe's samples fell in" in ppgrig("run", blank(4), "--firmware", printing()).text


def test_the_start_has_a_figure_that_a_limit_can_hold(either_bench):
    done = run_on_budget(built(start_turns=1_000_000), "--limit", "start_cycles=100000", status=1)
    assert done.run["resources"]["start_cycles"] == pytest.approx(1_000_000 * TURN_CYCLES, rel=0.001)
    assert done.run["resources"]["cycles_per_s"] == pytest.approx(OWN_CYCLES_PER_S, rel=0.02)


def test_an_algorithm_may_read_the_counter():
    plain, reading = resources_of(built()), resources_of(built(read_counter=1))
    assert reading["withheld"] == {}
    assert reading["instructions_per_s"] == pytest.approx(plain["instructions_per_s"], rel=0.01)


@pytest.mark.parametrize(("macro", "turns"), [("zero_counter", 0), ("hide_cycles", 2000)])
def test_the_emulator_gives_the_true_cycles_of_an_algorithm_that_writes_the_counter(macro, turns):
    run = ppgrig("run", blank(4), "--firmware", built(**{macro: turns})).run
    assert run["resources"]["cycles_per_s"] == pytest.approx(32 * (800 + turns) * TURN_CYCLES, rel=0.02)
    assert (run["resources"]["missed_deadlines"], run["resources"]["peak_cycles"]) == (None, None)
    assert "writes to the cycle counter" in " ".join(run["notes"])


def test_silicon_gives_no_figure_then_and_says_why(silicon):
    done = run_on_budget(built(zero_counter=1), status=1)
    assert done.run["resources"]["cycles_per_s"] is None
    assert "limit of 100,000. The firmware writes to the cycle counter" in " ".join(done.text.split())
