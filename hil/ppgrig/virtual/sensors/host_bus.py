"""The host's end of the virtual I2C wires, shaped like Blinka's `busio.I2C` on Linux."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from ppgdrivers import Clock
from ppgrig.virtual.i2c import I2cBus, I2cNack

_EREMOTEIO = 121
_BITS_PER_BYTE = 9  # with its acknowledge
_LONGEST_STRETCH_S = 0.035

_Answer = TypeVar("_Answer")


class HostBus:
    """Each transfer costs the clock its time on the wires."""

    def __init__(self, wires: I2cBus, clock: Clock, speed_hz: int) -> None:
        self._wires = wires
        self._clock = clock
        self._speed_hz = speed_hz
        self._locked = False
        self.busy_s = 0.0

    def try_lock(self) -> bool:
        was_locked, self._locked = self._locked, True
        return not was_locked

    def unlock(self) -> None:
        self._locked = False

    def writeto(self, address: int, buffer: bytes, *, start: int = 0, end: int | None = None) -> None:
        out = bytes(buffer[start:end])
        if address in self._wires.targets:
            self._in_steps(address, out, 0)
            return
        with self._transfer(messages=1, data_bytes=len(out)):
            self._wires.write(address, out)

    def writeto_then_readfrom(
        self,
        address: int,
        buffer_out: bytes,
        buffer_in: bytearray,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        out, count = bytes(buffer_out[out_start:out_end]), len(buffer_in[in_start:in_end])
        if address in self._wires.targets:
            buffer_in[in_start:in_end] = self._in_steps(address, out, count)
            return
        with self._transfer(messages=2, data_bytes=len(out) + count):
            self._wires.write(address, out)
            buffer_in[in_start:in_end] = self._wires.read(address, count)

    def _in_steps(self, address: int, out: bytes, count: int) -> bytes:
        """For a target that may stretch the clock."""
        target = self._wires.targets[address]
        try:
            self._step(1 + _BITS_PER_BYTE, partial(target.start, address, False))
            if out:
                self._step(_BITS_PER_BYTE * len(out), partial(target.write, out))
            if not count:
                return b""
            self._step(1 + _BITS_PER_BYTE, partial(target.start, address, True))
            answer: bytes = self._step(0, partial(target.read, count))
            self._pass_bits(_BITS_PER_BYTE * count)
            return answer
        finally:
            self._pass_bits(1)
            target.stop()

    def _step(self, bits: int, ask: Callable[[Callable[[_Answer], None]], None]) -> _Answer:
        self._pass_bits(bits)
        answers: list[_Answer] = []
        ask(answers.append)
        deadline_s = self._clock.monotonic() + _LONGEST_STRETCH_S
        while not answers:
            if self._clock.monotonic() > deadline_s:
                raise OSError(errno.ETIMEDOUT, "Connection timed out")
            self._clock.sleep(1 / self._speed_hz)
        if not answers[0]:
            raise OSError(_EREMOTEIO, "Remote I/O error")
        return answers[0]

    @contextmanager
    def _transfer(self, messages: int, data_bytes: int) -> Iterator[None]:
        try:
            yield
        except I2cNack as nack:
            self._spend(messages=1, data_bytes=0)
            raise OSError(_EREMOTEIO, "Remote I/O error") from nack
        self._spend(messages, data_bytes)

    def _spend(self, messages: int, data_bytes: int) -> None:
        start_and_stop_bits = messages + 1
        self._pass_bits((messages + data_bytes) * _BITS_PER_BYTE + start_and_stop_bits)

    def _pass_bits(self, bits: int) -> None:
        seconds = bits / self._speed_hz
        self.busy_s += seconds
        self._clock.sleep(seconds)
