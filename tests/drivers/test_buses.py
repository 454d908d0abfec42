import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
import smbus2

from ppgdrivers import BH1790GLC, LSM6DSL, BusError, NoBusError, SettingError, open_smbus, scan
from tests.drivers.exercise import exercise
from tests.drivers.fake_kernel import EREMOTEIO, I2C_RDWR, PLAIN_I2C, SMBUS_ONLY, FakeKernel
from tests.sensors.bench import Sensors, SteppedClock

ROOT = Path(__file__).parents[2]


def run_python(*arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("BLINKA_")}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)


def exercise_smbus(monkeypatch, functions, nack_errno=EREMOTEIO):
    sensors = Sensors()
    kernel = FakeKernel(sensors.wires, functions, nack_errno)
    monkeypatch.setattr(smbus2.smbus2, "ioctl", kernel.ioctl)
    with open_smbus(os.devnull) as bus:
        assert isinstance(bus, smbus2.SMBus)
        exercise(bus, sensors)
    return kernel.reads


@pytest.mark.parametrize("nack_errno", [EREMOTEIO, errno.ENXIO])
def test_field_failure_12_smbus2_reads_a_fifo_past_32_bytes_in_one_transfer(monkeypatch, nack_errno):
    """The limit that kplindegaard/smbus2#35 ran into."""
    assert (I2C_RDWR, 106 * 12) in exercise_smbus(monkeypatch, PLAIN_I2C, nack_errno)


def test_field_failure_12_an_smbus_only_adapter_reads_the_fifo_in_whole_samples(monkeypatch):
    bursts = [count for _, count in exercise_smbus(monkeypatch, SMBUS_ONLY) if count > 4]
    assert bursts == [30] * 42 + [12]


@pytest.mark.parametrize("host", ["raspberry-pi", "ft232h"])
def test_field_failure_11_through_real_blinka(host):
    result = run_python("-m", "tests.drivers.blinka_host", host)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_any_object_with_the_four_methods_is_a_bus():
    sensors = Sensors()
    assert not hasattr(sensors.host_bus, "readfrom_into")
    exercise(sensors.host_bus, sensors)
    assert sensors.host_bus.try_lock(), "a failed transfer left the bus locked"


@pytest.mark.parametrize(
    ("setup", "call", "advice"),
    [
        ("os.environ.update(BLINKA_FORCEBOARD='GENERIC_LINUX_PC')", "open_blinka", "set BLINKA_FT232H=1"),
        (
            "import pyftdi.usbtools as u; u.UsbTools.find_all = lambda ids: []",
            "open_ft232h",
            "Plug in an FT232H",
        ),
    ],
)
def test_with_no_bus_the_error_says_what_to_do(setup, call, advice):
    result = run_python("-c", f"import os, ppgdrivers; {setup}; ppgdrivers.{call}().__enter__()")
    last_line = result.stderr.splitlines()[-1]
    assert last_line.startswith("ppgdrivers.errors.NoBusError")
    assert advice in last_line
    assert result.stdout == ""


def test_the_drivers_import_only_the_standard_library():
    script = "import sys; before = set(sys.modules); import ppgdrivers; print(*set(sys.modules) - before)"
    packages = {name.partition(".")[0] for name in run_python("-c", script).stdout.split()}
    assert packages - sys.stdlib_module_names == {"ppgdrivers"}


def test_a_missing_or_wrong_device_file_is_explained(tmp_path):
    (tmp_path / "plain").touch()
    for name in ("missing", "plain"):
        with (
            pytest.raises(NoBusError, match=f"{name} as an I2C bus.*raspi-config"),
            open_smbus(str(tmp_path / name)),
        ):
            pass


def test_a_bus_that_stays_locked_is_an_error_and_not_a_hang():
    sensors = Sensors()
    sensors.host_bus.try_lock()
    with pytest.raises(BusError, match=r"0x5B.*stayed locked"):
        BH1790GLC(sensors.host_bus, clock=sensors.clock).start()


@pytest.mark.parametrize(("code", "advice"), [(errno.ETIMEDOUT, "held low"), (errno.EIO, "Check the wires")])
def test_other_bus_errors_name_their_cause(monkeypatch, code, advice):
    sensors = Sensors()
    monkeypatch.setattr(smbus2.smbus2, "ioctl", FakeKernel(sensors.wires, nack_errno=code).ioctl)
    with open_smbus(os.devnull) as bus:
        with pytest.raises(BusError, match=f"LSM6DSL at 0x6B: register 0x0F .*{advice}"):
            LSM6DSL(bus, 0x6B, clock=SteppedClock()).start()
        if code == errno.ETIMEDOUT:
            with pytest.raises(BusError, match=advice):
                scan(bus)


def test_something_that_is_no_bus_is_refused():
    with pytest.raises(SettingError, match="int is not an I2C bus"):
        BH1790GLC(1)
