"""The LSM6DSL's INT1 and INT2, wired to a board's pins: data ready and the FIFO's flags."""

import math

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.sensors.lsm6dsl import Lsm6dslModel, Sampler

_FIFO_CTRL4, _DRDY_PULSE_CFG, _INT_CTRL, _CTRL3_C, _CTRL4_C, _CTRL10_C = 0x09, 0x0B, 0x0D, 0x12, 0x13, 0x19
_MD1_CFG, _MD2_CFG = 0x5E, 0x5F
_ACCEL_READY, _GYRO_READY, _TEMPERATURE_READY, _THRESHOLD, _OVERRUN, _FULL = 1, 2, 4, 8, 16, 32
_PULSED, _ACTIVE_LOW, _OPEN_DRAIN, _INT2_ON_INT1 = 0x80, 0x20, 0x10, 0x20
_PULSE_S = 75e-6

# Settings that are only stored: what each would do, and the registers and bits that ask for it.
_NOT_MODELLED = {
    "the LSM6DSL's wake-up, tap, fall and tilt interrupts": ((_MD1_CFG, 0xFF), (_MD2_CFG, 0xFF)),
    "the LSM6DSL's pedometer": ((_CTRL10_C, 0x11), (_INT_CTRL, 0xC0), (_INT_CTRL + 1, 0xC0)),
    "the LSM6DSL's STOP_ON_FTH and ONLY_HIGH_DATA": ((_FIFO_CTRL4, 0xC0),),
}


class InterruptPins:
    """An alarm is set only for the next change of a wired line, so lines that are not in use cost nothing."""

    def __init__(self, board: VirtualBoard, imu: Lsm6dslModel, int1: int | None, int2: int | None) -> None:
        self._board, self._imu, self._pins = board, imu, (int1, int2)
        self._wired = [(line, pin) for line, pin in enumerate(self._pins) if pin is not None]
        imu.on_write = self._settings_changed
        if self._wired:
            imu.on_read = self._update
            board.chip.timeline.outside_chip.add(self._update)
            self._update()

    def unplug(self) -> None:
        chip = self._board.chip
        chip.timeline.cancel(self._update)
        chip.timeline.outside_chip.discard(self._update)
        for _, pin in self._wired:
            chip.pins.drive(pin, None)

    def _settings_changed(self) -> None:
        gaps, setting = self._board.chip.gaps, self._imu.setting
        for line, pin in enumerate(self._pins):
            if pin is None and self._sources(line):
                gaps.note(f"a wire from the LSM6DSL's INT{line + 1} (set int{line + 1}_pin in [sensors])")
        for what, asked_by in _NOT_MODELLED.items():
            if any(setting(register) & bits for register, bits in asked_by):
                gaps.note(what)
        if self._wired:
            self._update()

    def _sources(self, line: int) -> int:
        """Bit 2 is the temperature's on INT2. On INT1 it is the boot status, and booting takes no time."""
        setting = self._imu.setting
        first, second = setting(_INT_CTRL) & 0x3F & ~_TEMPERATURE_READY, setting(_INT_CTRL + 1) & 0x3F
        if setting(_CTRL4_C) & _INT2_ON_INT1:
            first, second = first | second, 0 if self._pins[1] is None else second
        return (first, second)[line]

    def _update(self) -> None:
        board, control = self._board, self._imu.setting(_CTRL3_C)
        timeline, next_s = board.chip.timeline, math.inf
        now_s = timeline.now() / board.ticks_per_s
        levels = []
        for line, pin in self._wired:
            states = self._states(self._sources(line), now_s)
            next_s = min([next_s, *(until_s for _, until_s in states)])
            high = any(asserted for asserted, _ in states) != bool(control & _ACTIVE_LOW)
            levels.append((pin, None if high and control & _OPEN_DRAIN else high))
        if next_s == math.inf:
            timeline.cancel(self._update)
        else:
            timeline.set_alarm(self._update, max(math.ceil(next_s * board.ticks_per_s), timeline.now()) + 1)
        for pin, level in levels:
            board.chip.pins.drive(pin, level)

    def _states(self, sources: int, now_s: float) -> list[tuple[bool, float]]:
        """Whether each source is asserted, and until when at least, if nothing is read."""
        imu = self._imu
        states = []
        if sources & (_ACCEL_READY | _TEMPERATURE_READY):
            states.append(self._data_ready(imu.accel, now_s))
        if sources & (_GYRO_READY | _TEMPERATURE_READY):
            states.append(self._data_ready(imu.gyro, now_s))
        if sources & (_THRESHOLD | _OVERRUN | _FULL):
            fifo = imu.fifo
            fifo.catch_up(now_s)
            marks = {_THRESHOLD: imu.threshold_words, _OVERRUN: fifo.CAPACITY_WORDS, _FULL: fifo.full_words}
            states += [fifo.reaches(words) for source, words in marks.items() if sources & source and words]
        return states

    def _data_ready(self, sampler: Sampler, now_s: float) -> tuple[bool, float]:
        if not sampler.true_rate_hz:
            return False, math.inf
        count = sampler.samples(now_s)
        next_s = sampler.started_s + (count + 1) / sampler.true_rate_hz
        if not self._imu.setting(_DRDY_PULSE_CFG) & _PULSED:
            return (True, math.inf) if count > sampler.samples_seen else (False, next_s)
        pulse_ends_s = sampler.started_s + count / sampler.true_rate_hz + _PULSE_S
        return (True, pulse_ends_s) if count and now_s < pulse_ends_s else (False, next_s)
