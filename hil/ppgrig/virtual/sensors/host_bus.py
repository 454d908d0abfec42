"""The host's end of the virtual I2C wires, shaped like Blinka's `busio.I2C` on Linux."""

from collections.abc import Iterator
from contextlib import contextmanager

from ppgdrivers import Clock
from ppgrig.virtual.i2c import I2cBus, I2cNack

_EREMOTEIO = 121
_BITS_PER_BYTE = 9  # with its acknowledge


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

    def writeto(self, address: int, buffer: bytes) -> None:
        with self._transfer(messages=1, data_bytes=len(buffer)):
            self._wires.write(address, bytes(buffer))

    def writeto_then_readfrom(self, address: int, buffer_out: bytes, buffer_in: bytearray) -> None:
        with self._transfer(messages=2, data_bytes=len(buffer_out) + len(buffer_in)):
            self._wires.write(address, bytes(buffer_out))
            buffer_in[:] = self._wires.read(address, len(buffer_in))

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
        seconds = ((messages + data_bytes) * _BITS_PER_BYTE + start_and_stop_bits) / self._speed_hz
        self.busy_s += seconds
        self._clock.sleep(seconds)
