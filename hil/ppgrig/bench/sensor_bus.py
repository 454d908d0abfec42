"""A fixture's [sensors] table, and opening the physical bus that it names."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ppgdrivers import Bus, open_blinka, open_ft232h, open_smbus
from ppgrig.bench.pin_names import Pin
from ppgrig.driver_errors import driver_errors_as_bench_faults
from ppgrig.files.toml import Table
from ppgrig.virtual.sensors.faults import SensorFault


def _refuse_other_addresses(address: int) -> int:
    if address not in (0x6A, 0x6B):
        raise ValueError(f"must be 0x6A (SA0 low) or 0x6B (SA0 high), not {address:#04x}.")
    return address


ImuAddress = Annotated[int, AfterValidator(_refuse_other_addresses)]


class SensorsTable(Table):
    bus: int | str = "virtual"
    speed_hz: int = Field(default=100_000, ge=10_000, le=400_000)  # Linux sets its own at boot
    imu_address: ImuAddress = 0x6A
    int1_pin: Pin | None = None  # of the virtual board, for the LSM6DSL's interrupt lines
    int2_pin: Pin | None = None
    ppg_rate_hz: Literal[32, 64] = 32
    led_current_ma: Literal[1, 2, 3, 6, 10, 20, 30, 60, "auto"] = 10
    accel_rate_hz: Literal[26, 52, 104, 208] = 104
    accel_range_g: Literal[2, 4, 8, 16] = 8
    faults: tuple[SensorFault, ...] = ()

    @field_validator("bus", mode="before")
    @classmethod
    def _refuse_unknown_bus(cls, bus: object) -> object:
        is_number = type(bus) is int and bus >= 0
        is_place = isinstance(bus, str) and bus.startswith(("/", "ftdi://"))
        if not (is_number or is_place or bus in ("virtual", "blinka", "ft232h")):
            raise ValueError(
                'must be "virtual", "blinka", "ft232h", an ftdi:// URL, a Linux bus number or a path such as '
                f'"/dev/i2c-1", not {bus!r}.'
            )
        return bus

    @model_validator(mode="after")
    def _refuse_faults_in_real_chips(self) -> Self:
        if self.faults and self.bus != "virtual":
            raise ValueError('faults can only be injected with bus = "virtual". Remove them.')
        return self

    @model_validator(mode="after")
    def _refuse_joined_lines(self) -> Self:
        if self.int1_pin is not None and self.int1_pin == self.int2_pin:
            raise ValueError("int1_pin and int2_pin are the same pin. Give each its own, or remove one.")
        return self


@contextmanager
def open_sensor_bus(table: SensorsTable) -> Iterator[Bus]:
    with ExitStack() as stack:
        with driver_errors_as_bench_faults():
            bus = stack.enter_context(_physical_bus(table))
        yield bus


def _physical_bus(table: SensorsTable) -> AbstractContextManager[Bus]:
    if table.bus == "blinka":
        return open_blinka()
    if table.bus == "ft232h":
        return open_ft232h(speed_hz=table.speed_hz)
    if isinstance(table.bus, str) and table.bus.startswith("ftdi://"):
        return open_ft232h(table.bus, speed_hz=table.speed_hz)
    return open_smbus(table.bus)
