"""The LSM6DSL's 24-bit timer. Some chips are said to stop at its top, so the driver wraps it for them."""

import math

from ppgdrivers.lsm6dsl import register_map as reg
from ppgdrivers.lsm6dsl.register_map import Register
from ppgdrivers.registers import Registers

_SPAN = 1 << 24
_TOP = _SPAN - 1
_SETTLING_TICKS = 3
_RATE_KNOWN_AFTER_S = 10.0


class Timer:
    def __init__(self, registers: Registers, tick_s: float) -> None:
        """Starts it from zero."""
        self.tick_s = tick_s
        self._registers = registers
        registers.write(Register.TIMESTAMP2, reg.TIMESTAMP_RESET)
        self._started_s = self._seen_s = registers.clock.monotonic()
        self._seen_ticks = 0  # since the start, without wrapping
        self._restarted_s = -math.inf
        self._offset = self._earlier_offset = 0  # what the chip's count lacks, since and before a restart

    def read_s(self) -> float:
        count, now_s = self._read(), self._registers.clock.monotonic()
        if not count and now_s - max(self._started_s, self._restarted_s) > _SETTLING_TICKS * self.tick_s:
            self._registers.require_kept(reg.TIMER_ON)
        return self.stamp_s(count, now_s)

    def stamp_s(self, count: int, t_s: float) -> float:
        """For a count that the chip held at about `t_s` by the host's clock."""
        if count == _TOP and not self._is_near_restart(t_s):
            self._restart_if_stopped()
        expected = self._expected_ticks(t_s)
        is_from_before = count > _SPAN // 2 and self._is_near_restart(t_s)
        if count == _TOP and is_from_before:
            return expected % _SPAN * self.tick_s
        ticks = (count + (self._earlier_offset if is_from_before else self._offset)) % _SPAN
        self._seen_ticks, self._seen_s = ticks + _SPAN * round((expected - ticks) / _SPAN), t_s
        return ticks * self.tick_s

    def _is_near_restart(self, t_s: float) -> bool:
        return t_s - self._restarted_s < _SPAN * self.tick_s / 4

    def _restart_if_stopped(self) -> None:
        clock = self._registers.clock
        clock.sleep(_SETTLING_TICKS * self.tick_s)
        if self._read() == _TOP:
            self._registers.write(Register.TIMESTAMP2, reg.TIMESTAMP_RESET)
            self._restarted_s = clock.monotonic()
            self._earlier_offset, self._offset = self._offset, self._expected_ticks(self._restarted_s)

    def _expected_ticks(self, t_s: float) -> int:
        """The host's clock bridges the time for which the timer stood still."""
        run_s = self._seen_s - self._started_s
        rate_hz = self._seen_ticks / run_s if run_s > _RATE_KNOWN_AFTER_S else 1 / self.tick_s
        return self._seen_ticks + round((t_s - self._seen_s) * rate_hz)

    def _read(self) -> int:
        return int.from_bytes(self._registers.read(Register.TIMESTAMP0, 3), "little")
