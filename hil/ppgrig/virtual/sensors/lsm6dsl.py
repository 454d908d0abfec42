"""ST LSM6DSL: outputs, self-test, timer and FIFO. Filter settings are only stored."""

import math
import random
import struct
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.sensor_faults import Chips
from ppgrig.sensor_use import Refusal, Tallier
from ppgrig.virtual.sensors.lsm6dsl_fifo import FifoModel, WordSource
from ppgrig.virtual.sensors.wrist import Wrist

_FIFO_CTRL1, _FIFO_CTRL2, _FIFO_CTRL3, _FIFO_CTRL4, _FIFO_CTRL5 = range(0x06, 0x0B)
_FUNC_CFG_ACCESS = 0x01
_WHO_AM_I, _CTRL1_XL, _CTRL2_G, _CTRL3_C, _CTRL4_C, _CTRL5_C, _CTRL6_C, _CTRL7_G = range(0x0F, 0x17)
_CTRL9_XL, _CTRL10_C = 0x18, 0x19
_STATUS, _OUT_TEMP, _OUT_GYRO, _OUT_ACCEL = 0x1E, 0x20, 0x22, 0x28
_FIFO_STATUS, _FIFO_DATA_LOW, _FIFO_DATA_HIGH = 0x3A, 0x3E, 0x3F
_TIMESTAMP0, _TIMESTAMP2, _WAKE_UP_DUR = 0x40, 0x42, 0x5C
_BLOCK_BYTES = {
    _WHO_AM_I: 1, _STATUS: 1, _OUT_TEMP: 2, _OUT_GYRO: 6, _OUT_ACCEL: 6, _FIFO_STATUS: 4, _TIMESTAMP0: 3,
}  # fmt: skip
_WRITABLE = {0x01, *range(0x04, 0x0C), 0x0D, 0x0E, *range(0x10, 0x1B), *range(0x58, 0x62), 0x73, 0x74, 0x75}

_ODR_HZ = (0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660)
_SLOWEST_ACCEL_CODE = 11
_G_PER_COUNT = (61e-6, 488e-6, 122e-6, 244e-6)
_DPS_PER_COUNT = (8.75e-3, 17.5e-3, 35e-3, 70e-3)
_DPS_PER_COUNT_AT_125 = 4.375e-3
_DECIMATIONS = (0, 1, 2, 3, 4, 8, 16, 32)
_ACCEL_SELF_TEST_SIGNS = {0b00: 0, 0b01: 1, 0b10: -1}
_GYRO_SELF_TEST_SIGNS = {0b00: 0, 0b01: 1, 0b11: -1}
_FIFO_MODES = (0, 1, 3, 4, 6)
_FIFO_OVERWRITES = {1: False, 3: True, 6: True}  # the trigger that modes 3 and 4 wait for never comes
_WORDS = [
    {count: struct.Struct(f"{order}{count}h") for count in (1, 3)} for order in "<>"
]  # little-endian, then big
_RESET_S = 50e-6
_GYRO_TURN_ON_S = 0.07
_BLOCK_UPDATE = 0x40
_OUTPUTS, _LOW_BYTES = 0x3FFF << _OUT_TEMP, 0x1555 << _OUT_TEMP  # a bit for each register

# For each register that has prohibited codes: the field's name, its shift and mask, and the codes allowed.
_FIELDS: dict[int, list[tuple[str, int, int, Container[int]]]] = {
    _CTRL1_XL: [("accelerometer rate", 4, 0x0F, range(_SLOWEST_ACCEL_CODE + 1))],
    _CTRL2_G: [("gyroscope rate", 4, 0x0F, range(len(_ODR_HZ)))],
    _CTRL5_C: [
        ("accelerometer self-test", 0, 3, _ACCEL_SELF_TEST_SIGNS),
        ("gyroscope self-test", 2, 3, _GYRO_SELF_TEST_SIGNS),
    ],
    _FIFO_CTRL5: [("FIFO rate", 3, 0x1F, range(len(_ODR_HZ))), ("FIFO mode", 0, 7, _FIFO_MODES)],
}


@dataclass
class Sampler:
    asked_rate_hz: float = 0.0
    true_rate_hz: float = 0.0
    started_s: float = 0.0
    samples_seen: int = 0
    samples_tallied: int = 0

    def samples(self, now_s: float) -> int:
        return int((now_s - self.started_s) * self.true_rate_hz) if now_s > self.started_s else 0

    def latest_sample_s(self, now_s: float) -> float | None:
        samples = self.samples(now_s)
        return self.started_s + samples / self.true_rate_hz if samples else None


class Lsm6dslModel:
    def __init__(self, now_s: Callable[[], float], wrist: Wrist, tallier: Tallier) -> None:
        self._now_s = now_s
        self._wrist = wrist
        self._tallier = tallier
        self.identity = 0x6A
        self.clock_ratio = 1.023  # true over nominal
        self.temperature_c = 31.5
        self.gyro_dps = (0.4, -0.7, 0.2)  # a zero-rate offset, for a signal with no gyroscope
        self.gyro_noise_dps = 0.05
        self.self_test_g = 0.6
        self.self_test_dps = 350.0
        self.stuck_accel_axis: int | None = None
        self.violations: set[str] = set()
        self.on_write: Callable[[], None] | None = None  # for whatever is wired to INT1 and INT2
        self.on_read: Callable[[], None] | None = None
        self._pointer = 0
        self._reset_ends_s = self._read_began_s = 0.0
        self._contents: dict[int, Callable[[float], bytes]] = {
            _WHO_AM_I: lambda _: bytes([self.identity]),
            _STATUS: lambda now_s: bytes([self._status(now_s)]),
            _OUT_TEMP: lambda _: self._output([round((self.temperature_c - 25) * 256)]),
            _OUT_GYRO: lambda now_s: self._output(self._gyro_counts(now_s)),
            _OUT_ACCEL: lambda now_s: self._output(self._accel_counts(now_s)),
            _FIFO_STATUS: lambda _: self.fifo.status(self.threshold_words),
            _TIMESTAMP0: lambda now_s: self._timer_ticks(now_s).to_bytes(3, "little"),
        }
        self.power_up()

    @property
    def accel_rate_hz(self) -> float:
        code = self._registers[_CTRL1_XL] >> 4
        if code == _SLOWEST_ACCEL_CODE:
            return 12.5 if self.accel_high_performance else 1.6
        return _rate_hz(code)

    @property
    def gyro_rate_hz(self) -> float:
        return 0 if self._registers[_CTRL4_C] & 0x40 else _rate_hz(self._registers[_CTRL2_G] >> 4)

    @property
    def accel_high_performance(self) -> bool:
        return not self._registers[_CTRL6_C] & 0x10

    @property
    def gyro_high_performance(self) -> bool:
        return not self._registers[_CTRL7_G] & 0x80

    @property
    def threshold_words(self) -> int:
        return (self._registers[_FIFO_CTRL2] & 7) << 8 | self._registers[_FIFO_CTRL1]

    def setting(self, register: int) -> int:
        return self._registers[register]

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0]
        if len(data) > 1:
            self._hold_half_read_words()
            self.fifo.catch_up(self._now_s())
        for value in data[1:]:
            self._store(self._pointer, value)
            self._advance()
        if len(data) > 1 and self.on_write:
            self.on_write()

    def read(self, count: int) -> bytes:
        now_s = self._read_began_s = self._now_s()
        self._hold_half_read_words()
        self.fifo.catch_up(now_s)
        if self._pointer not in (_FIFO_DATA_LOW, _FIFO_DATA_HIGH):
            self._refresh(now_s, range(self._pointer, self._pointer + count))
        return self._send(count)

    def read_on(self, count: int) -> bytes:
        """A burst shows the samples of the moment at which it began."""
        self._refresh(self._read_began_s, range(self._pointer, self._pointer + count), goes_on=True)
        return self._send(count)

    def _send(self, count: int) -> bytes:
        first, end = self._pointer, self._pointer + count
        if _STATUS <= first < end <= _OUT_ACCEL + 6 and self._registers[_CTRL3_C] & 0x04:
            self._pointer, data = end, bytes(self._registers[first:end])
            self._note_outputs_read(first, end)
        else:
            data = bytes(self._next_byte() for _ in range(count))
        if self.on_read:
            self.on_read()
        return data

    def power_up(self) -> None:
        self._registers = bytearray(256)
        self._registers[_CTRL3_C] = 0x04
        self._registers[_CTRL9_XL] = 0xE0
        self.accel, self.gyro = Sampler(), Sampler()
        self.fifo = FifoModel([], 0, False, 0, self._tallier)
        self._half_read = 0  # a bit for each output byte whose other half has not been read since
        self._outputs_read = 0  # likewise, by the latest read
        self._tallier.accel_stopped()
        self._timer_zero_s = 0.0
        self._noise = random.Random(0)

    def _advance(self) -> None:
        if self._registers[_CTRL3_C] & 0x04:
            self._pointer = _FIFO_DATA_LOW if self._pointer == _FIFO_DATA_HIGH else (self._pointer + 1) & 0xFF

    def _next_byte(self) -> int:
        register = self._pointer
        self._advance()
        if register == _FIFO_DATA_LOW:
            return self.fifo.oldest() & 0xFF
        if register == _FIFO_DATA_HIGH:
            word = self.fifo.oldest()
            if self.fifo.pop():
                self._tally_settings()
            return word >> 8
        if _OUT_TEMP <= register < _OUT_ACCEL + 6:
            self._note_outputs_read(register, register + 1)
        return self._registers[register] | (register == _CTRL3_C and self._read_began_s < self._reset_ends_s)

    def _note_outputs_read(self, first: int, end: int) -> None:
        now_s, fresh = self._read_began_s, (1 << end) - (1 << first) & _OUTPUTS & ~self._outputs_read
        self._outputs_read |= fresh
        if not fresh or end <= _OUT_GYRO:
            return
        self._tally_settings()
        if first < _OUT_ACCEL:
            self.gyro.samples_seen = self.gyro.samples(now_s)
        if end > _OUT_ACCEL:
            self.accel.samples_seen = self.accel.samples(now_s)
        if fresh >> _OUT_ACCEL + 5:
            self._tallier.accel_read(now_s, self.accel.samples_seen - self.accel.samples_tallied)
            self.accel.samples_tallied = self.accel.samples_seen

    def _hold_half_read_words(self) -> None:
        """Block update keeps a word from the read of one of its bytes until that of the other."""
        read = self._half_read | self._outputs_read if self._registers[_CTRL3_C] & _BLOCK_UPDATE else 0
        self._half_read = read & ~((read & _LOW_BYTES) << 1 | read >> 1 & _LOW_BYTES)
        self._outputs_read = 0

    def _tally_settings(self) -> None:
        registers = self._registers
        self._tallier.counts.imu_settings = bytes(
            (registers[_CTRL1_XL], registers[_CTRL2_G], registers[_FIFO_CTRL5])
        )

    def _refresh(self, now_s: float, wanted: range, goes_on: bool = False) -> None:
        """Work out the read-only registers that a read is about to pass over."""
        registers = self._registers
        held = bytes(registers) if self._half_read else b""
        for first, length in _blocks_in(wanted, goes_on):
            registers[first : first + length] = self._contents[first](now_s)
        for word in range(_OUT_TEMP, _OUT_ACCEL + 6, 2) if held else ():
            if self._half_read >> word & 3:
                registers[word : word + 2] = held[word : word + 2]

    def _store(self, register: int, value: int) -> None:
        now_s = self._now_s()
        if self._registers[_FUNC_CFG_ACCESS] & 0x80 and register != _FUNC_CFG_ACCESS:
            return  # the banks of the embedded functions, which are not modelled
        if register == _CTRL3_C and value & 0x01:
            self.power_up()
            self._reset_ends_s = now_s + _RESET_S
        elif register == _TIMESTAMP2:
            if value == 0xAA:
                self._timer_zero_s = now_s
        elif register not in _WRITABLE:
            what = f"write to read-only or reserved register 0x{register:02X}"
            self._refuse(what, register, value, Refusal.READ_ONLY)
        elif value != self._registers[register]:
            if register == _CTRL10_C and not self._registers[register] & 0x20:
                self._timer_zero_s = now_s
            self._registers[register] = value & 0x7F if register == _CTRL3_C else value  # BOOT clears itself
            self._refuse_prohibited_codes(register, value)
            accel, self.accel = self.accel, self._running(self.accel, self.accel_rate_hz, now_s, self.gyro)
            if accel is not self.accel:
                self._tallier.accel_stopped()
            self.gyro = self._running(self.gyro, self.gyro_rate_hz, now_s + _GYRO_TURN_ON_S, self.accel)
            if register == _FIFO_CTRL5:
                self._start_fifo(now_s)

    def _refuse(self, what: str, register: int, value: int, reason: Refusal) -> None:
        self.violations.add(what)
        self._tallier.reject(Chips.IMU, register, value, reason)

    def _refuse_prohibited_codes(self, register: int, value: int) -> None:
        for name, shift, mask, allowed in _FIELDS.get(register, ()):
            if value >> shift & mask not in allowed:
                self._refuse(f"prohibited {name} code", register, value, Refusal.PROHIBITED_CODE)
                return

    def _running(self, sensor: Sampler, nominal_hz: float, from_s: float, other: Sampler) -> Sampler:
        """Both divide one clock, so their samples coincide. Drivers that put both on one line rely on it."""
        true_rate_hz = nominal_hz * self.clock_ratio
        if true_rate_hz == sensor.asked_rate_hz:
            return sensor
        if not (true_rate_hz and other.true_rate_hz):
            return Sampler(true_rate_hz, true_rate_hz, from_s)
        rate_hz = other.true_rate_hz * 2.0 ** round(math.log2(true_rate_hz / other.true_rate_hz))
        periods = math.floor((from_s - other.started_s) * rate_hz)
        return Sampler(true_rate_hz, rate_hz, other.started_s + periods / rate_hz)

    def _start_fifo(self, now_s: float) -> None:
        """Decimation is taken now, so a driver that enables the FIFO before setting it stores nothing."""
        registers = self._registers
        mode, rate_hz = registers[_FIFO_CTRL5] & 7, _rate_hz(registers[_FIFO_CTRL5] >> 3)
        gyro, accel = _DECIMATIONS[registers[_FIFO_CTRL3] >> 3 & 7], _DECIMATIONS[registers[_FIFO_CTRL3] & 7]
        stamps = _DECIMATIONS[registers[_FIFO_CTRL4] >> 3 & 7] if registers[_FIFO_CTRL2] & 0x80 else 0
        sets: list[tuple[WordSource, int]] = [
            (self._gyro_counts, gyro),
            (self._accel_counts, accel),
            (self._timestamp_words, stamps),
        ]
        stored = [data_set for data_set in sets if data_set[1]]
        runs = mode in _FIFO_OVERWRITES and bool(stored)
        if runs and ((accel and rate_hz > self.accel_rate_hz) or (gyro and rate_hz > self.gyro_rate_hz)):
            what = "FIFO rate above a sensor's rate"
            self._refuse(what, _FIFO_CTRL5, registers[_FIFO_CTRL5], Refusal.FIFO_TOO_FAST)
        true_rate_hz = rate_hz * self.clock_ratio if runs else 0
        self.fifo = FifoModel(stored, true_rate_hz, _FIFO_OVERWRITES.get(mode, False), now_s, self._tallier)

    def _status(self, now_s: float) -> int:
        accel, gyro = (sensor.samples(now_s) > sensor.samples_seen for sensor in (self.accel, self.gyro))
        return accel | gyro << 1 | (accel or gyro) << 2

    def _output(self, counts: Sequence[int]) -> bytes:
        return _WORDS[self._registers[_CTRL3_C] >> 1 & 1][len(counts)].pack(*counts)

    def _accel_counts(self, now_s: float) -> list[int]:
        sampled_s = self.accel.latest_sample_s(now_s)
        if sampled_s is None:
            return [0, 0, 0]
        shift_g = self.self_test_g * _ACCEL_SELF_TEST_SIGNS.get(self._registers[_CTRL5_C] & 3, 0)
        per_count = _G_PER_COUNT[self._registers[_CTRL1_XL] >> 2 & 3]
        x, y, z = self._wrist.accel_g(sampled_s)
        counts = [
            _count(x + shift_g, per_count),
            _count(y + shift_g, per_count),
            _count(z + shift_g, per_count),
        ]
        if self.stuck_accel_axis is not None:
            counts[self.stuck_accel_axis] = 0
        return counts

    def _gyro_counts(self, now_s: float) -> list[int]:
        sampled_s = self.gyro.latest_sample_s(now_s)
        if sampled_s is None:
            return [0, 0, 0]
        control = self._registers[_CTRL2_G]
        shift_dps = self.self_test_dps * _GYRO_SELF_TEST_SIGNS.get(self._registers[_CTRL5_C] >> 2 & 3, 0)
        per_count = _DPS_PER_COUNT_AT_125 if control & 0x02 else _DPS_PER_COUNT[control >> 2 & 3]
        return [
            _count(self._noise.gauss(dps + shift_dps, self.gyro_noise_dps), per_count)
            for dps in self._wrist.gyro_dps(sampled_s) or self.gyro_dps
        ]

    def _timer_ticks(self, now_s: float) -> int:
        if not self._registers[_CTRL10_C] & 0x20:
            return 0
        tick_s = 25e-6 if self._registers[_WAKE_UP_DUR] & 0x10 else 6.4e-3
        return int((now_s - self._timer_zero_s) * self.clock_ratio / tick_s) & 0xFFFFFF

    def _timestamp_words(self, now_s: float) -> list[int]:
        ticks = self._timer_ticks(now_s)
        return [ticks >> 8, (ticks & 0xFF) << 8, 0]


@lru_cache(maxsize=64)
def _blocks_in(wanted: range, goes_on: bool) -> list[tuple[int, int]]:
    return [
        (first, length)
        for first, length in _BLOCK_BYTES.items()
        if first < wanted.stop and wanted.start < first + (1 if goes_on else length)
    ]


def _rate_hz(code: int) -> float:
    return _ODR_HZ[code] if code < len(_ODR_HZ) else 0


def _count(value: float, per_count: float) -> int:
    count = round(value / per_count)
    return -0x8000 if count < -0x8000 else 0x7FFF if count > 0x7FFF else count
