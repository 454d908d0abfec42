"""Whole runs on virtual-pair."""

import shutil
from pathlib import Path

import pytest

from ppgrig.bench.fixture import load_fixture
from ppgrig.bench.parts import Bench
from ppgrig.bench.probe import Probe
from ppgrig.bench.virtual.bench import VirtualBench
from ppgrig.files.shipped import shipped_folder
from ppgrig.stand_in.client import StandIn
from ppgrig.virtual.debug_port import MemoryAccessPort
from tests.command import comparable, ppgrig, write_toml
from tests.platform.examples import make_example, needs_arm_gcc
from tests.run.test_sensor_wiring import assert_read_the_tilted_pulse, data_ready_firmware, tilted_pulse
from tests.stand_in.rig import IMU_CLOCK_RATIO, pair_fixture

pytestmark = [pytest.mark.usefixtures("workspace"), needs_arm_gcc]

NO_SERIAL = ('[stand_in.serial]\nurl = "ppgrig://stand-in"', "")
DEVICE_PINS = '[stand_in.device_pins]\nsda = "P0.26"\nscl = "P0.27"\nint1 = "P1.11"\nint2 = "P1.12"'
METER = '[power]\nmeter = "ina226"\nbus = "virtual"\nshunt_ohm = 10\nduration_s = 25'


@pytest.fixture(scope="module")
def watch(tmp_path_factory):
    return make_example("text-output", tmp_path_factory.mktemp("watch"))


def rising(duration_s=40):
    """Longer than what the stand-in is sent ahead, with a pulse that shows any shift in time."""
    segment = f'[[segments]]\nactivity = "rest"\nduration_s = {duration_s}\nbpm = [70, 90]'
    return write_toml("rising", f"seed = 5\n{segment}\n[limits]\nmae_bpm = 4")


def play(scenario, firmware, fixture, *options, status=0):
    arguments = ("--firmware", firmware, "--feed", "sensors", "--fixture", fixture, *options)
    return ppgrig("run", scenario, *arguments, status=status)


def tracker_on_legacy_twi():
    shutil.copytree(shipped_folder("firmware") / "ports" / "nrf52840", "port")
    shutil.copy(Path(__file__).with_name("twi.c"), "port/twim.c")
    ppgrig("firmware", "build", "tracker", "--port", "port/port.toml", "--out", "built")
    return Path("built/tracker-port.elf")


@pytest.mark.parametrize(
    ("scenario", "firmware"),
    [
        ("rest", lambda: make_example("text-output", Path("twim").resolve())),
        ("rising", lambda: make_example("text-output", Path("twi").resolve(), "I2C=twi")),
        ("walking", lambda: "tracker"),
        ("walking", tracker_on_legacy_twi),
    ],
    ids=["text-twim", "text-twi", "tracker-twim", "tracker-twi"],
)
def test_the_error_is_the_same_as_on_the_plain_board(scenario, firmware):
    rising()
    write_toml(
        "walking",
        '[[segments]]\nactivity = "walking"\nduration_s = 45\nbpm = [85, 105]\n[limits]\nmae_bpm = 4',
    )
    scenario = scenario if scenario == "rest" else f"{scenario}.toml"
    paired, plain = play(scenario, firmware(), "virtual-pair", "--fixture", "virtual", "--strict").runs
    assert paired["accuracy"]["mae_bpm"] == pytest.approx(plain["accuracy"]["mae_bpm"], abs=0.1)
    assert paired["sensor_use"]["settings"] == plain["sensor_use"]["settings"]
    assert paired["sensor_use"]["ppg_rate_hz"] == pytest.approx(32, rel=0.001)


def test_the_signal_can_go_over_rtt(watch):
    over_serial = play(rising(), watch, "virtual-pair").run
    over_rtt = play(rising(), watch, pair_fixture("", *NO_SERIAL)).run
    assert over_rtt["accuracy"]["mae_bpm"] == pytest.approx(over_serial["accuracy"]["mae_bpm"], abs=0.1)


def test_a_run_repeats_exactly_and_the_stand_in_is_flashed_once(watch, monkeypatch):
    first, programmed, flash = play(rising(), watch, "virtual-pair").runs, [], Probe.flash
    monkeypatch.setattr(Probe, "flash", lambda *arguments: programmed.append(flash(*arguments)))
    assert comparable(play(rising(), watch, "virtual-pair").runs) == comparable(first)
    assert programmed == [False, False]


def test_the_limits_of_the_scenario_hold(watch):
    run = play(rising(), watch, "virtual-pair", "--limit", "mae_bpm=0.01", status=1).run
    assert [check["figure"] for check in run["checks"] if not check["passed"]] == ["mae_bpm"]


@pytest.mark.parametrize("readback", ["rtt", "ble"])
def test_other_read_backs_work(readback):
    assert play(rising(), "tracker", "virtual-pair", "--readback", readback).run["accuracy_judged"]


def test_a_bench_with_a_real_ones_bad_habits_keeps_the_stand_in_fed(watch):
    harsh = (shipped_folder("fixtures") / "virtual-harsh.toml").read_text()
    habits = harsh[harsh.index("[virtual]") :]
    assert (
        play(rising(), watch, pair_fixture(habits, "target =", "unlock = true\ntarget =")).run["sensor_use"][
            "ppg_missed_samples"
        ]
        == 0
    )


def test_firmware_on_another_chip_waits_for_the_data_ready_pin():
    pins = '[stand_in.device_pins]\nsda = "P0.26"\nscl = "P0.27"\nint1 = "P0.11"\nint2 = "P0.12"'
    chip = ('"ppgrig:pair"\ntarget = "nrf52840"', '"ppgrig:pair"\ntarget = "nrf52832"')
    run = play(tilted_pulse(), data_ready_firmware(), pair_fixture("", DEVICE_PINS, pins, *chip)).run
    assert_read_the_tilted_pulse(run)
    assert run["sensor_use"]["accel_rate_hz"] == pytest.approx(26 * IMU_CLOCK_RATIO, rel=0.001)


def test_a_core_with_no_cycle_counter_or_sampler_is_judged_on_all_else(watch, monkeypatch):
    """As a Cortex-M0+ or M23 shows itself to the probe."""
    dwt, read = {0xE000_1000: 1 << 25, 0xE000_101C: 0}, MemoryAccessPort.read
    monkeypatch.setattr(MemoryAccessPort, "read", lambda self, at, size: dwt.get(at, read(self, at, size)))
    monkeypatch.setattr(VirtualBench, "profiler", Bench.profiler)
    run = play(rising(12), watch, "virtual-pair").run
    assert run["accuracy_judged"]
    assert (run["resources"]["cycles_per_s"], run["resources"]["awake_cycles_per_s"]) == (None, None)
    assert "no cycle counter" in play(rising(12), "tracker", "virtual-pair", status=3).text


@pytest.mark.parametrize("firmware", ["watch", "tracker"])
def test_a_buffer_that_runs_dry_is_a_bench_fault(watch, monkeypatch, firmware):
    monkeypatch.setattr(StandIn, "keep_fed", lambda _: None)  # as on a host that has stalled
    run = play(rising(), watch if firmware == "watch" else firmware, "virtual-pair", status=3).run
    assert (run["outcome"], run["problem"]["cause"]) == ("error", "bench")
    assert "ran out of signal" in run["problem"]["message"]


@pytest.mark.parametrize(
    ("miswired", "words"),
    [
        ('sda = "scl", scl = "sda"', "SDA (P0.26) goes to the device's SCL (P0.27)"),
        ('scl = "nothing"', "SCL (P0.27) does not reach"),
        ('int1 = "int2", int2 = "int1"', "INT2 (P1.12) goes to the device's INT1 (P1.11)"),
    ],
)
def test_doctor_and_a_run_name_the_wrong_wire(watch, miswired, words):
    fixture = pair_fixture(f"[virtual]\nmiswired = {{ {miswired} }}")
    assert words in " ".join(ppgrig("doctor", "--fixture", fixture, status=3).text.split())
    problem = play(rising(), watch, fixture, status=3).run["problem"]
    assert problem["cause"] == "bench"
    assert words in problem["message"]


def test_the_self_test_reaches_the_stand_in():
    assert "PASS  sensors" in ppgrig("doctor", "--self-test", "--yes", "--fixture", "virtual-pair").text


def test_a_pair_cannot_be_served():
    assert "Remove [stand_in]" in ppgrig("serve", "served.toml", "--fixture", "virtual-pair", status=2).text


def test_doctor_passes_the_right_wiring():
    assert "each joins the pins" in " ".join(ppgrig("doctor", "--fixture", "virtual-pair").text.split())


@pytest.mark.parametrize("firmware", ["watch", "tracker"])
def test_a_loose_wire_that_cannot_be_tested_is_still_not_the_firmwares_fault(watch, firmware):
    fixture = pair_fixture('[virtual]\nmiswired = { sda = "nothing" }', DEVICE_PINS, "")
    run = play(rising(), watch if firmware == "watch" else firmware, fixture, status=3).run
    assert run["problem"]["cause"] == "bench"


def test_a_stand_in_at_the_other_address_is_not_the_firmwares_fault():
    fixture = pair_fixture("[stand_in]\nimu_address = 0x6B")
    problem = play(tilted_pulse(), data_ready_firmware(pin=43), fixture, status=3).run["problem"]
    assert problem["cause"] == "bench"
    assert "at 0x6B, which is imu_address in [stand_in]" in problem["message"]


def test_the_power_pass_leaves_the_sensors_out_and_says_so(watch):
    paired = play(rising(), watch, pair_fixture(METER)).run
    assert sum("real sensors' current" in note for note in paired["notes"]) == 1
    plain = (shipped_folder("fixtures") / "virtual.toml").read_text().partition("[power]")[0]
    Path("plain.toml").write_text(f"{plain}\n{METER}\n")
    with_sensors = play(rising(), watch, "plain.toml").run
    assert 0 < paired["power"]["mean_current_ma"] < with_sensors["power"]["mean_current_ma"] - 0.1


def test_both_probes_of_two_kits_are_locked():
    parts = load_fixture("nrf52840-dk-pair").exclusive_parts()
    assert {"the probe id-of-the-device", "the probe id-of-the-stand-in"} <= set(parts)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"ppgrig:stand-in"', '"ppgrig:pair"', "each its own id"),
        ('"ppgrig:stand-in"', '"1050012345"', "no wire joins a virtual part"),
        (DEVICE_PINS, '[stand_in.device_pins]\nsda = "P0.26"', "the same wires"),
        ('scl = "P0.27"', 'scl = "P0.26"', "two wires are on P0.26"),
        ('bus = "virtual"', 'bus = "virtual"\nint1_pin = 3', "takes the sensors' place"),
    ],
)
def test_an_impossible_fixture_is_refused(old, new, words):
    assert words in " ".join(play("rest", "tracker", pair_fixture("", old, new), status=2).text.split())
