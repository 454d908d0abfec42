"""ppgrig run on a hex file that holds a SoftDevice and heart_rate_app.c."""

from pathlib import Path

import pytest

from tests.air.stacks import APP_NAME, heart_rate_app, write_fixture
from tests.command import ppgrig, write_toml

needs_a_workspace = [pytest.mark.needs("arm-none-eabi-gcc"), pytest.mark.usefixtures("workspace")]


def run(*more, status=0, seconds=20, scenario="", fixture="virtual", device=APP_NAME, **app):
    bench = write_fixture(Path("bench.toml"), device, like=fixture)
    steady = write_toml("steady", f"{scenario}\n[[segments]]\nduration_s = {seconds}\nbpm = 150")
    image = heart_rate_app(**app).write()
    over_ble = ("--fixture", bench, "--readback", "ble", "--feed", "sensors")
    return ppgrig("run", steady, "--firmware", image, *over_ble, *more, status=status)


def out_of_range(start_s, duration_s):
    return f'[[radio_faults]]\nkind = "out-of-range"\nstart_s = {start_s}\nduration_s = {duration_s}\n'


def losing(percent):
    return f'[[radio_faults]]\nkind = "packet-loss"\npercent = {percent}\n'
