"""Texas Instruments INA219 and INA226 current monitors (datasheets SBOS448 and SBOS547).

Current comes from the shunt-voltage register, the finest that the chips have, so neither needs calibrating.
"""

import math
import time
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import ClassVar

from ppgdrivers.bus import Bus
from ppgdrivers.clock import Clock
from ppgdrivers.errors import ChipError, SettingError
from ppgdrivers.registers import Registers

_RESET = 0x8000
_CONTINUOUS_SHUNT, _CONTINUOUS_SHUNT_AND_BUS = 0b101, 0b111
_WIRING = "Check its supply, SDA and SCL, and that A0 and A1 are strapped for this address."


class _Register(IntEnum):
    CONFIGURATION = 0x00
    SHUNT_VOLTAGE = 0x01
    BUS_VOLTAGE = 0x02
    POWER = 0x03
    MASK_ENABLE = 0x06
    MANUFACTURER_ID = 0xFE


class _Monitor(ABC):
    conversion_s: ClassVar[float]
    """Each reading is the mean over this long."""

    _volts_per_step: ClassVar[float]
    _reset_configuration: ClassVar[int]

    def __init__(
        self, bus: Bus, shunt_ohm: float, address: int = 0x40, *, clock: Clock = time, retries: int = 2
    ) -> None:
        self._registers = Registers(bus, type(self).__name__, address, clock, retries, _WIRING)
        if not 0x40 <= address <= 0x4F:
            raise SettingError(f"{self._registers.name}: the address must be from 0x40 to 0x4F.")
        if not 0 < shunt_ohm < math.inf:
            raise SettingError(f"{self._registers.name}: shunt_ohm must be above 0, not {shunt_ohm}.")
        self._shunt_ohm = shunt_ohm
        self.resolution_a = self._volts_per_step / shunt_ohm
        self.full_scale_a = 0.0
        self._started_configuration: int | None = None

    def start(self, max_current_a: float = 0.1, *, bus_voltage: bool = True) -> None:
        """Converts continuously, in the narrowest range that holds `max_current_a`, or else the widest.

        The chip has one converter: only without `bus_voltage` does it watch the current all the time.
        """
        self._identify()
        self._registers.write(_Register.CONFIGURATION, *_RESET.to_bytes(2, "big"))
        self._registers.expect_id(_Register.CONFIGURATION, *self._reset_configuration.to_bytes(2, "big"))
        configuration, full_scale_v = self._choose_range(max_current_a * self._shunt_ohm)
        configuration |= _CONTINUOUS_SHUNT_AND_BUS if bus_voltage else _CONTINUOUS_SHUNT
        self._registers.write_checked(_Register.CONFIGURATION, *configuration.to_bytes(2, "big"))
        self._started_configuration = configuration
        self.full_scale_a = full_scale_v / self._shunt_ohm

    def check_configuration(self) -> None:
        """Raises if the chip has lost its settings since `start`, as it does when its supply dips."""
        if self._read(_Register.CONFIGURATION) != self._started_configuration:
            raise ChipError(
                f"{self._registers.where(_Register.CONFIGURATION)} has changed. Check the chip's supply."
            )

    @property
    def current_a(self) -> float:
        steps = int.from_bytes(self._registers.read(_Register.SHUNT_VOLTAGE, 2), "big", signed=True)
        return steps * self.resolution_a

    @property
    @abstractmethod
    def bus_voltage_v(self) -> float: ...

    @abstractmethod
    def take_ready(self) -> bool:
        """Whether a conversion has ended since this was last asked."""

    @abstractmethod
    def _identify(self) -> None: ...

    @abstractmethod
    def _choose_range(self, shunt_v: float) -> tuple[int, float]:
        """The configuration without its mode bits, and its full scale in volts."""

    def _read(self, register: _Register) -> int:
        return int.from_bytes(self._registers.read(register, 2), "big")


class INA219(_Monitor):
    conversion_s = 0.0681
    _volts_per_step = 10e-6
    _reset_configuration = 0x399F

    @property
    def bus_voltage_v(self) -> float:
        return (self._read(_Register.BUS_VOLTAGE) >> 3) * 0.004

    def take_ready(self) -> bool:
        ready = bool(self._read(_Register.BUS_VOLTAGE) & 0b10)
        if ready:
            self._read(_Register.POWER)  # clears the flag
        return ready

    def _identify(self) -> None:
        """It has no ID register; its configuration after a reset has to do."""

    def _choose_range(self, shunt_v: float) -> tuple[int, float]:
        gain = next((gain for gain in range(3) if shunt_v <= 0.04 * 2**gain), 3)
        bus_32_v, bus_12_bits, shunt_128_samples = 1 << 13, 0b0011 << 7, 0b1111 << 3
        return bus_32_v | gain << 11 | bus_12_bits | shunt_128_samples, 0.04 * 2**gain


class INA226(_Monitor):
    conversion_s = 64 * 0.0011
    _volts_per_step = 2.5e-6
    _reset_configuration = 0x4127

    @property
    def bus_voltage_v(self) -> float:
        return self._read(_Register.BUS_VOLTAGE) * 0.00125

    def take_ready(self) -> bool:
        return bool(self._read(_Register.MASK_ENABLE) & 0b1000)  # reading clears the flag

    def _identify(self) -> None:
        self._registers.expect_id(_Register.MANUFACTURER_ID, 0x54, 0x49)

    def _choose_range(self, shunt_v: float) -> tuple[int, float]:
        fixed_bits, average_64, bus_1100_us, shunt_1100_us = 0b100 << 12, 0b011 << 9, 0b100 << 6, 0b100 << 3
        return fixed_bits | average_64 | bus_1100_us | shunt_1100_us, 0.08192
