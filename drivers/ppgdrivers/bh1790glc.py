"""Rohm BH1790GLC optical heart-rate sensor, after the register files of Rohm's RoKiX IoT Platform.

The chip has no FIFO and no data-ready flag. Reading register 0x57 starts the next measurement, so each
read returns what the one before it triggered, and the host's timer is the sample clock.
"""

import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, IntEnum

from ppgdrivers.bus import Bus
from ppgdrivers.clock import Clock, sleep_until
from ppgdrivers.errors import ChipError
from ppgdrivers.registers import BusCounts, Field, Registers

ADDRESS = 0x5B
SATURATED_COUNTS = 65_000


class Register(IntEnum):
    MANUFACTURER_ID = 0x0F
    PART_ID = 0x10
    RESET = 0x40
    MEAS_CONTROL1 = 0x41
    MEAS_CONTROL2 = 0x42
    MEAS_START = 0x43
    DATAOUT_LEDOFF = 0x54


_RDY = Field(Register.MEAS_CONTROL1, 7)
_PULSE_RATE = Field(Register.MEAS_CONTROL1, 2)
_RCYCLE = Field(Register.MEAS_CONTROL1, 0, 2)
_LED_MODE = Field(Register.MEAS_CONTROL2, 6, 2)
_ON_TIME = Field(Register.MEAS_CONTROL2, 5)
_CURRENT = Field(Register.MEAS_CONTROL2, 0, 4)

RATES_HZ = {32: 0b10, 64: 0b01}
LED_CURRENTS_MA = {0: 0x0, 1: 0x8, 2: 0x9, 3: 0xA, 6: 0xB, 10: 0xC, 20: 0xD, 30: 0xE, 60: 0xF}
_PULSE_RATES_HZ = {64: 1, 128: 0}
_ON_TIMES_MS = {0.3: 0, 0.6: 1}
_LED_MODES = {"pulsed": 0b00, "led1_constant": 0b01, "led2_constant": 0b10, "constant": 0b11}

_SOFTWARE_RESET = 0x80
_RESET_S = 0.01
# A measurement's length as a share of the read period: 20.5 ms at 32 Hz, and 28 ms on a slow oscillator.
_TYPICAL_MEASUREMENT = 0.66
_LONGEST_MEASUREMENT = 0.9
_WIRING = (
    "Check 3 V and ground, that SDA and SCL are not swapped, and the pull-ups: "
    "Rohm's evaluation board has none."
)


@dataclass(frozen=True)
class PpgSettings:
    rate_hz: int
    led_current_ma: int
    pulse_rate_hz: int
    on_time_ms: float
    led_mode: str


@dataclass(frozen=True, slots=True)
class PpgCounts:
    led_on: int
    led_off: int  # ambient light alone

    @property
    def reflected(self) -> int:
        return self.led_on - self.led_off

    @property
    def saturated(self) -> bool:
        return max(self.led_on, self.led_off) >= SATURATED_COUNTS


@dataclass(frozen=True, slots=True)
class PpgSample(PpgCounts):
    t_s: float  # when the measurement began, since the stream did; always a whole number of periods
    missed_before: int  # deadlines missed since the previous sample


class Contact(Enum):
    ON_WRIST = "on wrist"
    OFF_WRIST = "off wrist"
    SATURATED = "saturated"


class BH1790GLC:
    def __init__(self, bus: Bus, *, clock: Clock = time, retries: int = 2) -> None:
        self._registers = Registers(bus, "BH1790GLC", ADDRESS, clock, retries, _WIRING)
        self._clock = self._registers.clock
        self._settings: PpgSettings | None = None
        self._ready_s = 0.0

    @property
    def bus_counts(self) -> BusCounts:
        return self._registers.counts

    @property
    def settings(self) -> PpgSettings:
        if self._settings is None:
            raise ChipError(f"{self._registers.name} is not measuring. Call start() first.")
        return self._settings

    def identify(self) -> None:
        self._registers.expect_id(Register.MANUFACTURER_ID, 0xE0)
        self._registers.expect_id(Register.PART_ID, 0x0D)

    def reset(self) -> None:
        self._settings = None
        self._registers.write(Register.RESET, _SOFTWARE_RESET)
        self._clock.sleep(_RESET_S)
        if self._registers.get(_RDY):
            where = self._registers.where(Register.MEAS_CONTROL1)
            raise ChipError(f"{where} kept its value through a reset. Switch the chip's power off and on.")

    def stop(self) -> None:
        """Turn the LEDs and the oscillator off, which only a reset does."""
        self.reset()

    def start(
        self,
        rate_hz: int = 32,
        *,
        led_current_ma: int = 10,
        pulse_rate_hz: int = 128,
        on_time_ms: float = 0.3,
        led_mode: str = "pulsed",
    ) -> None:
        code = self._registers.code
        control1 = (
            _RDY.encode(1)
            | _PULSE_RATE.encode(code("pulse_rate_hz", pulse_rate_hz, _PULSE_RATES_HZ))
            | _RCYCLE.encode(code("rate_hz", rate_hz, RATES_HZ))
        )
        control2 = (
            _LED_MODE.encode(code("led_mode", led_mode, _LED_MODES))
            | _ON_TIME.encode(code("on_time_ms", on_time_ms, _ON_TIMES_MS))
            | _CURRENT.encode(code("led_current_ma", led_current_ma, LED_CURRENTS_MA))
        )
        self.identify()
        self.reset()
        self._registers.write_checked(Register.MEAS_CONTROL1, control1)
        self._registers.write_checked(Register.MEAS_CONTROL2, control2)
        self._registers.write(Register.MEAS_START, 1)
        self._ready_s = self._clock.monotonic() + _LONGEST_MEASUREMENT / rate_hz
        self._settings = PpgSettings(rate_hz, led_current_ma, pulse_rate_hz, on_time_ms, led_mode)

    def read_settings(self) -> PpgSettings:
        """The settings as the chip holds them now."""
        setting = self._registers.setting
        return PpgSettings(
            setting(_RCYCLE, RATES_HZ),
            setting(_CURRENT, LED_CURRENTS_MA),
            setting(_PULSE_RATE, _PULSE_RATES_HZ),
            setting(_ON_TIME, _ON_TIMES_MS),
            setting(_LED_MODE, _LED_MODES),
        )

    def read(self) -> PpgCounts:
        """Wait for the measurement under way, return it, and start the next."""
        period_s = 1 / self.settings.rate_hz
        sleep_until(self._clock, self._ready_s)
        began_s = self._clock.monotonic()
        led_off, led_on = struct.unpack("<HH", self._registers.read(Register.DATAOUT_LEDOFF, 4))
        if not (led_off or led_on):
            self._registers.require_kept(_RDY)
        # The long wait counts from the start of the transfer, or a slow adapter could never reach 64 Hz.
        self._ready_s = max(
            began_s + _LONGEST_MEASUREMENT * period_s,
            self._clock.monotonic() + _TYPICAL_MEASUREMENT * period_s,
        )
        return PpgCounts(led_on, led_off)

    def set_led_current(self, led_current_ma: int) -> None:
        """Returns once read() gives counts taken wholly at the new current."""
        settings = replace(self.settings, led_current_ma=led_current_ma)
        code = self._registers.code("led_current_ma", led_current_ma, LED_CURRENTS_MA)
        self._registers.update({_CURRENT: code})
        self._settings = settings
        self.read()
        self.read()

    def choose_led_current(self, target_counts: int = 8_000) -> int:
        """Set and return the lowest current that reflects `target_counts`, or else the highest usable."""
        chosen_ma = 1
        for current_ma in filter(None, LED_CURRENTS_MA):
            self.set_led_current(current_ma)
            counts = self.read()
            if counts.saturated:
                self.set_led_current(chosen_ma)
                break
            chosen_ma = current_ma
            if counts.reflected >= target_counts:
                break
        return chosen_ma

    def contact(self, counts: PpgCounts, skin_counts_per_ma: float = 100) -> Contact:
        """Skin returns at least `skin_counts_per_ma` at 0.3 ms, and more of the LED than of the room."""
        if counts.saturated:
            return Contact.SATURATED
        least = skin_counts_per_ma * self.settings.led_current_ma * self.settings.on_time_ms / 0.3
        return Contact.ON_WRIST if counts.reflected > max(least, counts.led_off) else Contact.OFF_WRIST

    def stream(self) -> "PpgStream":
        return PpgStream(self, self._clock)


class PpgStream(Iterator[PpgSample]):
    """Endless samples on a fixed grid of deadlines, so that lateness never adds up to drift."""

    def __init__(self, chip: BH1790GLC, clock: Clock) -> None:
        self._chip = chip
        self._clock = clock
        self._period_s = 1 / chip.settings.rate_hz
        chip.read()  # of unknown age; it also triggers sample 0
        self.started_s = clock.monotonic()
        self.measurement_s = _TYPICAL_MEASUREMENT * self._period_s
        self.samples = 0
        self.missed_deadlines = 0
        self._triggered_slot = 0
        self._delivered_slot = -1

    @property
    def measured_rate_hz(self) -> float:
        """Samples delivered for each second of the host's clock."""
        return self.samples / (self._triggered_slot * self._period_s) if self.samples else 0.0

    def __next__(self) -> PpgSample:
        if 1 / self._chip.settings.rate_hz != self._period_s:
            raise ChipError("BH1790GLC: the chip was started again at another rate. Call stream() again.")
        slot = self._triggered_slot
        sleep_until(self._clock, self.started_s + (slot + 1) * self._period_s)
        counts = self._chip.read()
        # However late this read is, its data is from the previous one. Only the next sample moves.
        nearest_slot = round((self._clock.monotonic() - self.started_s) / self._period_s)
        self._triggered_slot = max(slot + 1, nearest_slot)
        missed = slot - self._delivered_slot - 1
        self._delivered_slot = slot
        self.samples += 1
        self.missed_deadlines += missed
        return PpgSample(counts.led_on, counts.led_off, slot * self._period_s, missed)
