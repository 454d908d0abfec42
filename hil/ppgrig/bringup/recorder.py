"""Writing both sensors to a plain recording, a row at a time so that an early end keeps the rest."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from ppgdrivers import STANDARD_GRAVITY, DriverError, WristSample
from ppgrig.bench.sensor_stream import StreamingSensors
from ppgrig.errors import BenchFault, InputError

_FORMAT_VERSION = 1
_COLUMNS = "time_s,ppg,ambient,ax_g,ay_g,az_g"


class Recorder:
    def __init__(self, sensors: StreamingSensors, path: Path, bus_name: str) -> None:
        self._sensors = sensors
        self._path = path
        self._bus_name = bus_name
        self.recorded_s = 0.0

    def record(self, duration_s: float, on_sample: Callable[[WristSample], None]) -> None:
        period_s = 1 / self._sensors.ppg.settings.rate_hz
        with _new_file(self._path) as file:
            file.write(self._header())
            while self.recorded_s < duration_s:
                sample = self._next_sample()
                accel_g = ",".join(f"{axis / STANDARD_GRAVITY:.4f}" for axis in sample.acceleration)
                file.write(f"{sample.t_s:.6f},{sample.led_on},{sample.led_off},{accel_g}\n")
                self.recorded_s = sample.t_s + period_s
                on_sample(sample)

    def summary(self) -> str:
        ppg, fifo = self._sensors.stream.ppg, self._sensors.stream.fifo
        retries = self._sensors.ppg.bus_counts.retries + self._sensors.imu.bus_counts.retries
        return (
            f"Recorded {self.recorded_s:.1f} s to {self._path}. "
            f"PPG: {ppg.measured_rate_hz:.1f} Hz, {ppg.missed_deadlines} missed. "
            f"IMU: {fifo.measured_rate_hz:.1f} Hz, {fifo.lost_samples} lost. Bus: {retries} retries."
        )

    def _next_sample(self) -> WristSample:
        try:
            return next(self._sensors.stream)
        except DriverError as error:
            raise BenchFault(f"{error} {self._path} keeps the first {self.recorded_s:.1f} s.") from error

    def _header(self) -> str:
        imu = self._sensors.imu.settings
        facts = {
            "ppgrig recording version": _FORMAT_VERSION,
            "ppg_unit": "counts",
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "bus": " ".join(self._bus_name.split()),
            "ppg_sensor": "BH1790GLC",
            **asdict(self._sensors.ppg.settings),
            "accel_sensor": "LSM6DSL",
            "accel_range_g": imu.accel_range_g,
            "accel_rate_hz": imu.accel_rate_hz,
        }
        return "".join(f"# {key} = {value}\n" for key, value in facts.items()) + f"{_COLUMNS}\n"


@contextmanager
def _new_file(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("x", encoding="utf-8", newline="\n", buffering=1) as file:
            yield file
    except FileExistsError as error:
        raise InputError(
            f"{path} exists, and a recording is never overwritten. Choose another name."
        ) from error
    except BrokenPipeError:
        raise  # the terminal's, not the file's
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder and its free space."
        ) from error
