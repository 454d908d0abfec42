"""The callers of a crash, where the stack does not hand them over."""

from pathlib import Path

import pytest

from tests.command import ppgrig
from tests.dummy import blank

pytestmark = pytest.mark.usefixtures("workspace")


def crash_of(*macros):
    source = Path(__file__).with_name("crashes.c")
    ppgrig("firmware", "build", source, *(f"-D{macro}" for macro in macros), "--out", "crashes.elf")
    return ppgrig("run", blank(5), "--firmware", "crashes.elf", status=1).run["crash"]


@pytest.mark.parametrize(
    ("function", "callees"),
    [
        ("call_null", {"0x00000000"}),
        ("ping", {"pong"}),
        ("size_as_it_runs", {"write_nowhere"}),
        ("take_too_much", set()),
        ("sort", {"write_nowhere", "compare", "qsort"}),
    ],
)
def test_the_backtrace_reaches_the_algorithm_s_entry(function, callees):
    crash = crash_of(f"CRASH={function}")
    names = [caller["function"] for caller in crash["backtrace"]]
    assert set(names[: names.index("step")]) == {function, *callees}
    assert names[names.index("step") + 1] == "ppg_algorithm_sample"
    assert "run_main_loop" in names
    assert (crash["t_s"], crash["is_time_exact"]) == (2, True)


def test_a_crash_at_the_start_has_no_signal_time():
    crash = crash_of("CRASH=write_nowhere", "AT_THE_START")
    assert crash["t_s"] is None
    assert [caller["function"] for caller in crash["backtrace"]][1:3] == ["step", "ppg_algorithm_start"]
