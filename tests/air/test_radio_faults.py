"""Scenarios that lose packets or put the device out of range."""

from pathlib import Path

import pytest

from ppgrig.radio_faults import RadioFault
from ppgrig.recordings.recording import Span
from ppgrig.scoring.radio import notification_figures
from tests.air.runs import losing, needs_a_workspace, out_of_range, run
from tests.air.stacks import APP_NAME, heart_rate_app, write_fixture
from tests.command import ppgrig, write_toml
from tests.debugging.gdb import debugging

pytestmark = needs_a_workspace


@pytest.mark.parametrize(("start_s", "outages"), [(10, 1), (0, 0), (0.4, 0)], ids=["linked", "lost", "found"])
def test_the_rig_waits_out_a_long_time_out_of_range_and_does_not_score_it(start_s, outages):
    limits = ("--limit", "coverage=1", "--limit", "reconnection_s=3", "--limit", "notification_gap_s=1.4")
    result = run(*limits, seconds=70, scenario=out_of_range(start_s, 53), STEADY_BPM=150).run
    assert result["link"] == {"malformed_packets": 0, "outages": outages}
    after = next(reading["t_s"] for reading in result["readings"] if reading["t_s"] > start_s)
    assert result["radio"]["reconnection_s"] == pytest.approx(after - start_s - 53)


@pytest.mark.parametrize(("bug", "words"), [({"STAYS_AWAY": 1}, ""), ({"ADVERTISES_S": 3}, "System OFF")])
def test_firmware_that_does_not_come_back_fails_even_at_the_end_of_a_run(bug, words):
    problem = run(scenario=out_of_range(5, 14), status=1, **bug).run["problem"]
    assert problem["cause"] == "firmware"
    assert "did not come back on the air" in problem["message"]
    assert words in problem["message"]


def test_the_seed_decides_which_packets_are_lost():
    first, again, other = (
        run(seconds=10, scenario=f"seed = {seed}\n{losing(20)}").run["readings"] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_lost_packets_do_not_excuse_firmware_that_hangs_up():
    assert run(seconds=10, scenario=losing(1), HANGS_UP_S=3).run["link"]["hang_ups"] == 1


def test_air_too_bad_for_a_link_is_neither_a_pass_nor_the_firmwares_fault():
    assert "Ease the radio faults" in run(scenario=losing(99), status=3).text


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((), "a BLE stack of its own"),
        (("--fixture", "nrf52840-dk"), "on the virtual board"),
        (("--readback", "serial"), "Use --readback ble"),
        (("--feed", "link"), "--feed sensors"),
        (("--engine", "model"), "on a board"),
    ],
)
def test_faults_that_could_not_strike_are_refused(arguments, advice):
    scenario = write_toml("lossy", f"{losing(10)}[[segments]]\nduration_s = 10\nbpm = 70")
    assert advice in ppgrig("run", scenario, *arguments, status=2).text


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (out_of_range(15, 5), "leave the device time to come back"),
        (losing(10) + "start_s = 20", "does not fit"),
        (losing(100), "percent"),
        ('[[radio_faults]]\nkind = "packet-loss"', "add the key 'percent'"),
        ('[[radio_faults]]\nkind = "out-of-range"', "add the key 'duration_s'"),
        (out_of_range(1, 1) + "percent = 5", "Remove percent"),
    ],
)
def test_a_bad_fault_is_explained(fault, advice):
    assert advice in run(scenario=fault, status=2).text


def test_silence_counts_as_a_gap_unless_the_link_was_down():
    t_s, away = [1, 2, 3, 20, 21], [RadioFault(4, 10), RadioFault(8, 15)]
    figures = notification_figures(t_s, [Span(3, 17)], away, duration_s=22)
    assert (figures.notification_interval_s, figures.notification_gap_s, figures.reconnection_s) == (1, 3, 5)
    assert notification_figures([1, 2], [], [], duration_s=22).notification_gap_s == 20
    assert notification_figures([1, 2], [], away, duration_s=22).reconnection_s is None


@pytest.mark.needs("gdb-multiarch")
def test_debug_ends_although_the_link_is_frozen():
    scenario = write_toml("away", f"{out_of_range(3, 2)}[[segments]]\nduration_s = 10\nbpm = 70")
    image, bench = heart_rate_app().write(), write_fixture(Path("bench.toml"), APP_NAME)
    with debugging(scenario, "--firmware", image, "--fixture", bench, "--at", 7) as visit:
        visit.gdb("info registers pc")
    assert "At 7.00 s: Halted" in visit.told
    assert "Traceback" not in visit.told
