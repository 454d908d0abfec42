"""Whole runs over BLE that is slow to connect and drops out."""

import pytest

from ppgrig.ble.monitor import Subscription
from ppgrig.recordings.recording import Span
from ppgrig.results import Check
from ppgrig.run.unheard import doubt_about, unheard_spans
from ppgrig.samples import Reading
from tests.command import ppgrig, write_toml
from tests.dummy import dummy, steady
from tests.platform.examples import make_example, needs_arm_gcc

pytestmark = pytest.mark.usefixtures("workspace")

STRAP, WATCH = 'reference = "ppgrig strap"\n', 'device = "ppgrig watch"\n'


def bench(devices, **habits):
    board = 'retries = 0\n[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\n[sensors]\n'
    lines = "\n".join(f"{key} = {value}" for key, value in habits.items())
    return "--fixture", write_toml("air", f"{board}[ble]\n{devices}[virtual.ble]\n{lines}")


@pytest.mark.parametrize("feed", ["sensors", "live"])
def test_the_run_goes_on_while_the_strap_is_away(feed):
    arguments = ("run", steady(duration_s=24, coverage=1), "--firmware", dummy(), "--feed", feed)
    calm = ppgrig(*arguments, *bench(STRAP)).run
    run = ppgrig(*arguments, *bench(STRAP, drops_after_s=9, away_s=8)).run
    assert run["link"]["strap_outages"] == 1
    assert run["readings"] == calm["readings"]


@needs_arm_gcc
def test_a_strap_that_is_slow_to_find_shifts_neither_latency_nor_cycles(workspace):
    image = make_example("text-output", workspace)
    arguments = ("run", steady(), "--firmware", image, "--feed", "sensors")
    quick, slow = (ppgrig(*arguments, *bench(STRAP, find_s=find_s)).run for find_s in (0, 6))
    assert slow["latency"]["first_hr_s"] == pytest.approx(quick["latency"]["first_hr_s"], abs=0.01)
    assert slow["resources"] == quick["resources"]


@pytest.mark.parametrize("feed", ["link", "sensors"])
def test_an_outage_of_the_watch_and_the_strap_is_not_held_against_the_firmware(feed):
    habits = {"find_s": 2, "connect_s": 1, "drops_after_s": 15, "away_s": 7}
    arguments = (steady(duration_s=30, coverage=1), "--firmware", dummy(), "--feed", feed)
    run = ppgrig("run", *arguments, "--readback", "ble", *bench(WATCH + STRAP, **habits)).run
    assert (run["link"]["outages"] > 0) == (feed == "sensors")
    assert any("no BLE link" in note for note in run["notes"]) == (feed == "sensors")


def test_a_replay_waits_for_the_link_and_loses_at_most_a_reading_an_outage():
    arguments = ("run", steady(duration_s=600, coverage=1), "--firmware", dummy(), "--readback", "ble")
    whole = ppgrig(*arguments).run["readings"]
    run = ppgrig(*arguments, *bench(WATCH, drops_after_s=1, away_s=5)).run
    assert 0 <= len(whole) - len(run["readings"]) <= run["link"]["outages"] > 0
    assert all(reading in whole for reading in run["readings"])


def test_a_watch_that_is_mostly_away_gets_no_verdict():
    arguments = (steady(duration_s=30), "--firmware", dummy(), "--feed", "sensors", "--readback", "ble")
    done = ppgrig("run", *arguments, *bench(WATCH, drops_after_s=2, away_s=8), status=3)
    assert "There was no BLE link to 'ppgrig watch' for 2" in done.run["problem"]["message"]


@pytest.mark.parametrize(("first_s", "is_in_doubt"), [(6.5, True), (9.5, False)])
def test_a_late_first_reading_fails_only_if_the_rig_was_listening_before_it(first_s, is_in_doubt):
    readings = [Reading(first_s + second, 72) for second in range(5)]
    spans = unheard_spans([Subscription(104, 105, 106)], readings, started_s=100, duration_s=20)
    assert spans == [Span(0, 6.5 if is_in_doubt else 6)]
    late = Check(figure="first_hr_s", value=first_s, limit=5, passed=False, set_by="budget")
    assert bool(doubt_about([late], spans)) == is_in_doubt
