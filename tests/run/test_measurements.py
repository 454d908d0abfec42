"""Read-backs, latency and current, on the virtual board."""

import pytest

from tests.command import ppgrig, write_toml
from tests.dummy import Flaw, blank, dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")

BOARD = '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\n'


def current_ma(*arguments):
    return ppgrig("run", blank(duration_s=20), *arguments).run["power"]["mean_current_ma"]


def test_rtt_gives_the_readings_of_serial_and_ble_gives_them_rounded():
    serial, rtt, ble = (
        ppgrig("run", steady(duration_s=30), "--readback", readback).run["readings"]
        for readback in ("serial", "rtt", "ble")
    )
    assert serial[0]["bpm"] is None
    assert serial[-1]["bpm"] == pytest.approx(72, abs=3)
    assert rtt == serial
    assert [reading["t_s"] for reading in ble] == [reading["t_s"] for reading in serial]
    assert [reading["bpm"] for reading in ble] == pytest.approx([each["bpm"] for each in serial], abs=0.5)


def test_a_chest_strap_is_the_reference_of_a_live_run():
    fixture = write_toml("strap", BOARD + '[sensors]\nbus = "virtual"\n[ble]\nreference = "ppgrig strap"')
    run = ppgrig("run", steady(), "--fixture", fixture, "--feed", "live", "--firmware", dummy(bpm=80)).run
    assert "The reference is the strap 'ppgrig strap'." in run["notes"]
    assert run["accuracy"]["mae_bpm"] == pytest.approx(8, abs=2.5)


def test_first_reading_over_repeated_starts():
    done = ppgrig("run", steady(), "--firmware", dummy(first_sample=100), "--starts", 4)
    assert done.run["latency"]["starts"] == {"first_hr_s": [4] * 4, "mean_s": 4, "median_s": 4, "p95_s": 4}
    assert "6.06" in done.text


@pytest.mark.parametrize("feed", ["link", "sensors"])
def test_slow_firmware_fails_its_latency_and_deadline_limits(feed):
    limits = {"first_hr_s": 2, "missed_deadlines": 0, "peak_estimate_cycles": 100_000, "load_percent": 5}
    limits |= {"host_delay_s": 0.05} if feed == "link" else {}
    budget = write_toml("prompt", "\n".join(f"{figure} = {value}" for figure, value in limits.items()))
    arguments = ("run", blank(duration_s=5), "--budget", budget, "--feed", feed, "--firmware")
    ppgrig(*arguments, dummy())
    run = ppgrig(*arguments, dummy(first_sample=100, estimate_turns=2_000_000), status=1).run
    assert {check["figure"] for check in run["checks"] if not check["passed"]} == set(limits)


def test_firmware_that_never_sleeps_fails_its_current_limit():
    budget = write_toml("frugal", "mean_current_ma = 1.5")
    arguments = ("run", blank(duration_s=4), "--budget", budget, "--firmware")
    ppgrig(*arguments, dummy())
    run = ppgrig(*arguments, dummy(flaw=Flaw.NEVER_SLEEP, flaw_sample=1), status=1).run
    assert run["power"]["mean_current_ma"] > 3


def test_modelled_current_rises_with_cycles_and_with_led_current():
    usual_ma = current_ma("--firmware", dummy())
    # 19,900 more turns of 3 cycles, 32 times a second, on a 64 MHz core that draws 3.3 mA awake.
    more_ma = current_ma("--firmware", dummy(turns=20_000)) - usual_ma
    assert more_ma == pytest.approx(3.3 * 19_900 * 3 * 32 / 64e6, rel=0.05)
    bright = write_toml("bright", BOARD + '[sensors]\nbus = "virtual"\nled_current_ma = 30')
    # 20 mA more, in pulses of 0.3 ms at 128 Hz.
    more_ma = current_ma("--firmware", dummy(), "--fixture", bright) - usual_ma
    assert more_ma == pytest.approx(20 * 0.0003 * 128, rel=0.01)


@pytest.mark.parametrize("meter", ["ina219", "ina226"])
def test_a_meter_on_the_virtual_board_agrees_with_the_model(meter):
    table = f'[power]\nmeter = "{meter}"\nbus = "virtual"\nshunt_ohm = 10\nmax_current_ma = 4'
    arguments = ("--firmware", dummy(turns=20_000), "--feed", "sensors")
    run = ppgrig(
        "run", blank(duration_s=20), *arguments, "--fixture", write_toml("metered", BOARD + table)
    ).run
    assert run["power"]["source"] == "modelled"
    assert run["power"]["mean_current_ma"] == pytest.approx(current_ma(*arguments), rel=0.01)
    assert run["power"]["battery_life_h"] == pytest.approx(110 / run["power"]["mean_current_ma"], rel=0.001)


def test_field_failure_23_current_is_taken_after_a_power_cycle_with_no_probe(monkeypatch):
    from ppgrig.power.ina import InaMeter
    from ppgrig.virtual.board import VirtualBoard
    from ppgrig.virtual.probe import VirtualProbe

    events = []

    def note(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: events.append(name) or real(*given))

    for owner, name in [(VirtualProbe, "open"), (VirtualProbe, "close"), (VirtualBoard, "power_cycle")]:
        note(owner, name)
    note(InaMeter, "start")
    fixture = write_toml("metered", BOARD + '[power]\nmeter = "ina226"\nbus = "virtual"\nshunt_ohm = 10')
    run = ppgrig("run", blank(duration_s=4), "--firmware", dummy(), "--fixture", fixture).run
    assert events[-4:] == ["open", "close", "power_cycle", "start"]
    assert run["power"]["trace"][-1]["t_s"] == pytest.approx(4, abs=0.3)  # paced in real time
