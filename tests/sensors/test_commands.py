import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from typer.testing import CliRunner

from ppgrig.bench.sensor_stream import stream_sensors
from ppgrig.bringup.recorder import Recorder
from ppgrig.cli.sensors import app
from ppgrig.errors import BenchFault, InputError
from ppgrig.recordings.readers import read_recording
from tests.sensors.bench import Sensors, recording


def sensors_command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def fixture_file(tmp_path, *lines):
    path = tmp_path / "bench.toml"
    path.write_text("\n".join(["[sensors]", *lines]))
    return path


def test_check_passes_on_the_virtual_bench():
    result = sensors_command("check")
    assert result.exit_code == 0, result.output
    assert (result.output.count("PASS"), result.output.count("FAIL")) == (15, 0)


def test_check_names_a_fault_from_a_fixture_file(tmp_path):
    result = sensors_command("check", "--fixture", fixture_file(tmp_path, 'faults = ["dead-led"]'))
    assert isinstance(result.exception, BenchFault)
    assert "FAIL  BH1790GLC LED sweep  Dead LED" in result.output


@pytest.mark.parametrize(
    ("lines", "error", "message"),
    [
        (['bus = "usb"'], InputError, '"ft232h"'),
        (["imu_address = 0xD5"], InputError, "0x6A"),
        (["led_current_ma = 5"], InputError, "'auto'"),
        (["bus = 1", 'faults = ["dead-led"]'], InputError, "only be injected"),
        (['bus = "/no/such/i2c-1"'], BenchFault, "enable I2C"),
    ],
)
def test_a_table_that_cannot_be_used_is_explained(tmp_path, lines, error, message):
    result = sensors_command("check", "--fixture", fixture_file(tmp_path, *lines))
    assert isinstance(result.exception, error)
    assert message in str(result.exception)


def test_a_fixture_without_sensors_is_explained():
    assert "no [sensors] table" in str(sensors_command("check", "--fixture", "nrf52840-dk").exception)


def test_a_recording_reads_back_in_counts_with_its_settings(tmp_path):
    fixture = fixture_file(tmp_path, "ppg_rate_hz = 64", "led_current_ma = 20")
    result = sensors_command("record", "--fixture", fixture, "--duration", 10, "--out", tmp_path / "rest.csv")
    assert result.exit_code == 0, result.output
    assert "on wrist" in result.output
    assert "# led_current_ma = 20\n" in (tmp_path / "rest.csv").read_text()
    found = read_recording(tmp_path / "rest.csv")
    assert (found.rate_hz, found.duration_s, found.ppg_in_counts) == (64, 10, True)
    assert found.ppg.mean() == pytest.approx(2 * 10_950 + 150, abs=2)
    assert 6 * np.abs(np.fft.rfft(found.ppg[0] - found.ppg.mean())).argmax() == 72
    assert np.linalg.norm(found.accel_g, axis=0) == pytest.approx(1, abs=0.01)


def test_missed_deadlines_do_not_shorten_a_recording(tmp_path):
    sensors = Sensors()
    sensors.play(recording(11, lambda t: 1000 + 1000 * t))
    with stream_sensors(sensors.host_bus, sensors.clock, sensors.table) as streaming:
        recorder = Recorder(streaming, tmp_path / "holes.csv", "virtual")
        recorder.record(10, lambda sample: sensors.clock.sleep(0.1 * (sample.t_s % 4 == 1)))
    assert streaming.stream.ppg.missed_deadlines >= 3
    found = read_recording(tmp_path / "holes.csv")
    assert found.rate_hz == 32
    assert found.ppg[0] - found.ppg[0, 0] == pytest.approx(np.arange(320) * 1000 / 32, abs=100)


def test_a_pulled_wire_keeps_what_was_recorded(tmp_path):
    fixture = fixture_file(tmp_path, 'faults = ["pulled-wire"]')
    result = sensors_command("record", "--fixture", fixture, "--out", tmp_path / "cut.csv")
    assert isinstance(result.exception, BenchFault)
    assert "cut.csv keeps the first" in str(result.exception)
    assert read_recording(tmp_path / "cut.csv").duration_s == pytest.approx(5, abs=0.2)


def test_ctrl_c_keeps_what_was_recorded(tmp_path):
    path = tmp_path / "long.csv"
    arguments = ["sensors", "record", "--duration", "100000", "--out", path]
    command = [sys.executable, "-c", "from ppgrig.cli import main; main()", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        deadline_s = time.monotonic() + 120
        while not (path.exists() and path.stat().st_size > 20_000):
            if process.poll() is not None or time.monotonic() > deadline_s:
                break
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=60)
    assert (process.returncode, "Stopped early" in output) == (0, True)
    assert read_recording(path).duration_s > 10


def test_record_never_overwrites(tmp_path):
    (tmp_path / "old.csv").write_text("precious")
    assert isinstance(sensors_command("record", "--out", tmp_path / "old.csv").exception, InputError)
    assert (tmp_path / "old.csv").read_text() == "precious"
