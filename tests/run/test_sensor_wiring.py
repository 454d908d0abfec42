"""Firmware that reads both sensors through the legacy TWI, on the LSM6DSL's data-ready line."""

import re
from statistics import median

import numpy as np
import pytest

from tests.command import ppgrig, write_toml
from tests.virtual.bench import PROGRAMS, build_elf

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("arm-none-eabi-gcc")]


def data_ready_firmware(pin=11, line=0, sense=0):
    macros = {"PIN": pin, "LINE": line, "SENSE": sense, "STACK_TOP": 0x2001_0000}
    write_toml("watch", "[text]\nsilence_s = 5")
    source = (PROGRAMS / "data_ready.c").read_text()
    return build_elf(source, *(f"-D{name}={value}" for name, value in macros.items()))


def wired(sensors, target="nrf52840"):
    tables = f'[probe]\nid = "ppgrig:wired"\ntarget = "{target}"\n[serial]\nurl = "ppgrig://wired"'
    return write_toml("wired", f'retries = 0\n{tables}\n[sensors]\nbus = "virtual"\n{sensors}')


def tilted_pulse():
    """96 bpm, on a wrist that feels 0.6 g along z."""
    t_s = np.arange(0, 14, 1 / 64)
    columns = (t_s, 11_000 + 90 * np.sin(2 * np.pi * 1.6 * t_s), 0, 0.8, 0.6, 96)
    header = "time_s,ppg,acc_x_g,acc_y_g,acc_z_g,hr_bpm"
    np.savetxt(
        "pulse.csv", np.column_stack(np.broadcast_arrays(*columns)), "%.5f", ",", header=header, comments=""
    )
    return "pulse.csv"


def assert_read_the_tilted_pulse(run):
    assert median(reading["bpm"] for reading in run["readings"]) == pytest.approx(96, abs=5)
    assert int(re.search(r"z_mg=(-?\d+)", run["log"][-1])[1]) == pytest.approx(600, abs=2)


@pytest.mark.parametrize(
    ("target", "wiring", "firmware"),
    [
        ("nrf52840", 'int1_pin = "P1.11"', {"pin": 43}),
        ("nrf52840", 'int1_pin = 3\nint2_pin = "P1.02"', {"pin": 34, "line": 1, "sense": 1}),
        ("nrf52832", 'int1_pin = "P0.11"', {"sense": 1}),
    ],
)
def test_both_sensors_are_read_on_the_data_ready_pin(target, wiring, firmware):
    image = data_ready_firmware(**firmware)
    done = ppgrig("run", tilted_pulse(), "--firmware", image, "--fixture", wired(wiring, target))
    assert_read_the_tilted_pulse(done.run)
    assert "does not model" not in done.text


def test_the_image_before_does_not_set_up_the_sensors_for_the_next():
    def image(name, statements):
        write_toml(name, "[text]")
        source = f"""#include "wrist.h"
            int main(void) {{
                uint8_t ppg, imu;
                {statements}
                get_registers(PPG, 0x41, &ppg, 1); get_registers(IMU, 0x10, &imu, 1);
                for (;;) {{ print("ppg # imu #\\n", ppg, imu); sleep_ms(1000); }}
            }}"""
        return build_elf(source, name=name)

    first = image("first", "set_register(PPG, 0x41, 0x82); set_register(IMU, 0x10, 0x20);")
    runs = ppgrig(
        "run", tilted_pulse(), "--firmware", first, "--firmware", image("second", ""), "--jobs", 1
    ).runs
    assert [run["log"][-1] for run in runs] == ["ppg 130 imu 32", "ppg 0 imu 0"]


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        ("", "set int1_pin in [sensors]"),
        ("int1_pin = 12", "a signal on P0.11"),
        ("int1_pin = 11\nimu_address = 0x6B", "0x6A (set imu_address in [sensors])"),
    ],
)
def test_a_bench_that_is_wired_otherwise_is_not_the_firmwares_fault(wiring, words):
    arguments = ("--firmware", data_ready_firmware(), "--fixture", wired(wiring))
    problem = ppgrig("run", tilted_pulse(), *arguments, status=3).run["problem"]
    assert problem["cause"] == "bench"
    assert words in problem["message"]


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        ('int1_pin = "P1.00"', "nRF52832 has no"),
        ('int1_pin = "P0.32"', "must be a pin"),
        ("int1_pin = 4\nint2_pin = 4", "the same pin"),
    ],
)
def test_impossible_wiring_is_refused(wiring, words):
    arguments = ("--firmware", data_ready_firmware(), "--fixture", wired(wiring, "nrf52832"))
    assert words in ppgrig("run", tilted_pulse(), *arguments, status=2).text
