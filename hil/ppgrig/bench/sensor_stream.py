"""Starting both chips as a fixture asks, and leaving them dark afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from ppgdrivers import BH1790GLC, LSM6DSL, Bus, Clock, CombinedStream, DriverError
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.driver_errors import driver_errors_as_bench_faults


@dataclass(frozen=True)
class StreamingSensors:
    ppg: BH1790GLC
    imu: LSM6DSL
    stream: CombinedStream


def start_ppg(ppg: BH1790GLC, table: SensorsTable) -> None:
    if table.led_current_ma == "auto":
        ppg.start(table.ppg_rate_hz)
        ppg.choose_led_current()
    else:
        ppg.start(table.ppg_rate_hz, led_current_ma=table.led_current_ma)


def start_imu(imu: LSM6DSL, table: SensorsTable, gyro: bool = False) -> None:
    rate_hz = table.accel_rate_hz
    if gyro:
        imu.start(table.accel_range_g, accel_rate_hz=rate_hz, gyro_range_dps=2000, gyro_rate_hz=rate_hz)
    else:
        imu.start(table.accel_range_g, accel_rate_hz=rate_hz, gyro_rate_hz=0)


@contextmanager
def stopped_afterwards(chip: BH1790GLC | LSM6DSL) -> Iterator[None]:
    try:
        yield
    finally:
        # A chip that cannot be reached has already caused the error that matters.
        with suppress(DriverError):
            chip.identify()  # never write to some other part
            chip.stop()


@contextmanager
def stream_sensors(
    bus: Bus, clock: Clock, table: SensorsTable, gyro: bool = False
) -> Iterator[StreamingSensors]:
    """Within the block, a driver's error is a BenchFault."""
    ppg, imu = BH1790GLC(bus, clock=clock), LSM6DSL(bus, table.imu_address, clock=clock)
    with driver_errors_as_bench_faults(), stopped_afterwards(ppg), stopped_afterwards(imu):
        start_imu(imu, table, gyro)
        start_ppg(ppg, table)
        yield StreamingSensors(ppg, imu, CombinedStream(ppg, imu, gyro=gyro))
