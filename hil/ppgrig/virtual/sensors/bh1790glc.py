"""Rohm BH1790GLC: one measurement at a time, the next triggered by reading register 0x57."""

import struct
from collections.abc import Callable

from ppgrig.sensor_faults import Chips
from ppgrig.sensor_use import Refusal, Tallier
from ppgrig.virtual.sensors.wrist import Wrist

ADDRESS = 0x5B

_MANUFACTURER_ID, _PART_ID = 0x0F, 0x10
_RESET, _CONTROL1, _CONTROL2, _START = range(0x40, 0x44)
_DATA_FIRST, _DATA_LAST = 0x54, 0x57

_OSCILLATOR_HZ = 720_000
_MEASUREMENT_PERIODS = {0b01: 7370, 0b10: 14740}  # by RCYCLE; the other two codes are prohibited
_SHORT_PULSE_PERIODS = 216
_SHORT_PERIOD_US = 15_625  # between reads at 64 Hz
_CURRENT_MA = {0x0: 0, **dict(enumerate((1, 2, 3, 6, 10, 20, 30, 60), start=0x8))}
_REFERENCE_MA = 10
_FULL_SCALE = 0xFFFF
_RESULTS = struct.Struct("<HH")


class Bh1790glcModel:
    def __init__(self, now_s: Callable[[], float], wrist: Wrist, tallier: Tallier) -> None:
        self._now_s = now_s
        self._wrist = wrist
        self._tallier = tallier
        self.part_id = 0x0D
        self.clock_ratio = 0.98  # true over nominal
        self.led_efficiency = 1.0
        self.stray_light_counts = 0.0
        self.violations: set[str] = set()
        self.early_reads = 0
        self.started_s: float | None = None
        self._pointer = 0
        self.power_up()

    @property
    def measuring(self) -> bool:
        return self.started_s is not None

    @property
    def led_current_ma(self) -> float:
        return _CURRENT_MA.get(self._registers[_CONTROL2] & 0x0F, 0)

    @property
    def led_duty(self) -> float:
        """The share of time for which the LEDs are lit, while the host reads on schedule."""
        if not self.measuring:
            return 0.0
        if self._registers[_CONTROL2] & 0xC0:
            return 1.0
        pulse_hz = 64 if self._registers[_CONTROL1] & 0x04 else 128
        return pulse_hz * _exposure(self._registers[_CONTROL2]) * _SHORT_PULSE_PERIODS / _OSCILLATOR_HZ

    def write(self, data: bytes) -> None:
        self.catch_up(self._now_s())
        if data:
            self._pointer = data[0]
        for value in data[1:]:
            self._store(self._pointer, value)
            self._pointer = (self._pointer + 1) & 0xFF

    def read(self, count: int) -> bytes:
        now_s = self._now_s()
        self.catch_up(now_s)
        return self._send(count, now_s)

    def read_on(self, count: int) -> bytes:
        return self._send(count, self._now_s())

    def _send(self, count: int, now_s: float) -> bytes:
        self._registers[_PART_ID] = self.part_id
        first, end = self._pointer, self._pointer + count
        self._pointer = end & 0xFF
        if (_DATA_LAST - first) & 0xFF < count and self.started_s is not None:
            self._take_result(now_s)
        return bytes((self._registers * (end // 256 + 1) if end > 256 else self._registers)[first:end])

    def power_up(self) -> None:
        self._registers = bytearray(256)
        self._registers[_MANUFACTURER_ID] = 0xE0
        # Its start, its length, and CONTROL2, since a change during a measurement only affects the next.
        self._measurement: tuple[float, float, int] | None = None
        self.started_s = None

    def _take_result(self, now_s: float) -> None:
        counts = self._tallier.counts
        counts.ppg_settings = bytes(self._registers[_CONTROL1:_START])
        if self._measurement:
            self.early_reads += 1
            counts.ppg_repeated += 1
        else:
            is_fast = self._registers[_CONTROL1] & 0b11 == 0b01
            self._tallier.ppg_sample(now_s, _SHORT_PERIOD_US * (1 if is_fast else 2))
            self._begin_measurement(now_s)

    def _refuse(self, what: str, register: int, value: int, reason: Refusal) -> None:
        self.violations.add(what)
        self._tallier.reject(Chips.PPG, register, value, reason)

    def _store(self, register: int, value: int) -> None:
        if register == _RESET:
            if value & 0x80:
                if self.measuring:
                    self._tallier.ppg_stopped()
                self.power_up()
        elif register in (_CONTROL1, _CONTROL2, _START):
            self._registers[register] = value
            if register == _START and value & 1 and not self.measuring:
                self._begin_measurement(self._now_s())
            elif register == _START and value & 1:  # a driver that starts again without resetting the chip
                self._wrist.begin(self._now_s())
        else:
            self._refuse(f"write to read-only register 0x{register:02X}", register, value, Refusal.READ_ONLY)

    def _begin_measurement(self, now_s: float) -> None:
        control1, control2 = self._registers[_CONTROL1], self._registers[_CONTROL2]
        if not control1 & 0x80:
            self._refuse("measurement started without RDY", _CONTROL1, control1, Refusal.NOT_READY)
            return
        if control1 & 0b11 not in _MEASUREMENT_PERIODS:
            self._refuse("prohibited RCYCLE code", _CONTROL1, control1, Refusal.PROHIBITED_CODE)
            return
        if control2 & 0x0F not in _CURRENT_MA:
            self._refuse("undefined LED current code", _CONTROL2, control2, Refusal.PROHIBITED_CODE)
        if self.started_s is None:
            self.started_s = now_s
            self._wrist.begin(now_s)
        length_s = _MEASUREMENT_PERIODS[control1 & 0b11] / (_OSCILLATOR_HZ * self.clock_ratio)
        self._measurement = now_s, length_s, control2

    def catch_up(self, now_s: float) -> None:
        """Finishes a measurement whose time is up."""
        if not self._measurement:
            return
        began_s, length_s, control2 = self._measurement
        if now_s < began_s + length_s:
            return
        self._measurement = None
        reflected, ambient = self._wrist.light_counts(began_s, length_s)
        drive = self.led_efficiency * _CURRENT_MA.get(control2 & 0x0F, 0) / _REFERENCE_MA
        lit = reflected * drive
        # An LED that is constantly on also shines through the "LED off" half of the measurement.
        leak = lit * (control2 >> 6).bit_count() / 2
        dark = ambient + self.stray_light_counts
        exposure = _exposure(control2)
        unlit_counts, lit_counts = _counts((dark + leak) * exposure), _counts((dark + lit) * exposure)
        _RESULTS.pack_into(self._registers, _DATA_FIRST, unlit_counts, lit_counts)


def _counts(light: float) -> int:
    return 0 if light < 0 else _FULL_SCALE if light > _FULL_SCALE else round(light)


def _exposure(control2: int) -> int:
    return 2 if control2 & 0x20 else 1
