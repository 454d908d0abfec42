"""The two kinds of bus object that users have, behind one small interface."""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from ppgdrivers.clock import Clock, wait_for
from ppgdrivers.errors import BusError, SettingError

_SMBUS_BLOCK_BYTES = 32
_LONGEST_READ_BYTES = 8192  # the limit of Linux's i2c-dev; pyftdi's is higher
_I2C_FUNC_I2C = 0x1  # the adapter can do more than SMBus calls
_LOCK_TIMEOUT_S = 1.0
_NACK_ERRNOS = (121, errno.ENXIO, errno.ENODEV)  # EREMOTEIO is 121, and has no name outside Linux


class BlinkaBus(Protocol):
    """What the drivers use of a `busio.I2C`."""

    def try_lock(self) -> bool: ...

    def unlock(self) -> None: ...

    def writeto(self, address: int, buffer: bytes, /) -> None: ...

    def writeto_then_readfrom(self, address: int, buffer_out: bytes, buffer_in: bytearray, /) -> None: ...


class SMBus(Protocol):
    """What the drivers use of an `smbus2.SMBus`."""

    def read_byte(self, address: int, /) -> int: ...

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...

    def i2c_rdwr(self, *messages: Any) -> None: ...


Bus = BlinkaBus | SMBus


class Transport(Protocol):
    """One attempt at one transfer. A failure is the bus library's own OSError."""

    max_read_bytes: int

    def read(self, address: int, register: int, count: int) -> bytes: ...

    def write(self, address: int, register: int, data: bytes) -> None: ...

    def probe(self, address: int) -> None: ...


def transport_for(bus: Bus, clock: Clock) -> Transport:
    candidate: Any = bus
    if hasattr(bus, "writeto_then_readfrom"):
        return _BlinkaTransport(candidate, clock)
    if hasattr(bus, "read_i2c_block_data"):
        return _SMBusTransport(candidate)
    raise SettingError(
        f"{type(bus).__name__} is not an I2C bus. Pass a busio.I2C, an smbus2.SMBus, or an object with "
        "try_lock, unlock, writeto and writeto_then_readfrom."
    )


def is_nack(error: OSError) -> bool:
    # pyftdi's I2cNackError has no errno, and importing pyftdi only to name it is slow.
    return error.errno in _NACK_ERRNOS or "nack" in f"{type(error).__name__} {error}".lower()


def scan(bus: Bus, addresses: Sequence[int] = range(0x08, 0x78), *, clock: Clock = time) -> list[int]:
    """The addresses that acknowledge a one-byte read."""
    transport = transport_for(bus, clock)
    found = []
    for address in addresses:
        try:
            transport.probe(address)
        except BusError:
            raise
        except OSError as error:
            # Adapters differ in how they report an empty address, but a time-out is never that.
            if error.errno == errno.ETIMEDOUT:
                raise BusError(
                    f"The bus timed out at 0x{address:02X}. SCL or SDA is held low: look for a short, "
                    "missing pull-ups or a chip with no power."
                ) from error
        else:
            found.append(address)
    return found


class _BlinkaTransport:
    def __init__(self, bus: BlinkaBus, clock: Clock) -> None:
        self._bus = bus
        self._clock = clock
        self.max_read_bytes: int = getattr(bus, "max_read_bytes", _LONGEST_READ_BYTES)

    def read(self, address: int, register: int, count: int) -> bytes:
        answer = bytearray(count)
        with self._locked():
            self._bus.writeto_then_readfrom(address, bytes([register]), answer)
        return bytes(answer)

    def write(self, address: int, register: int, data: bytes) -> None:
        with self._locked():
            self._bus.writeto(address, bytes([register]) + data)

    def probe(self, address: int) -> None:
        # A register number would be a command to a multiplexer, so write none if the bus can do without.
        if hasattr(self._bus, "readfrom_into"):
            with self._locked():
                self._bus.readfrom_into(address, bytearray(1))
        else:
            self.read(address, 0, 1)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        if not wait_for(self._clock, self._bus.try_lock, _LOCK_TIMEOUT_S):
            raise BusError(
                f"The bus stayed locked for {_LOCK_TIMEOUT_S:g} s. "
                "The drivers lock it themselves, so call unlock() before using them."
            )
        try:
            yield
        finally:
            self._bus.unlock()


class _SMBusTransport:
    def __init__(self, bus: SMBus) -> None:
        self._bus = bus
        plain_i2c = hasattr(bus, "i2c_rdwr") and getattr(bus, "funcs", _I2C_FUNC_I2C) & _I2C_FUNC_I2C
        self.max_read_bytes = _LONGEST_READ_BYTES if plain_i2c else _SMBUS_BLOCK_BYTES

    def read(self, address: int, register: int, count: int) -> bytes:
        if count <= _SMBUS_BLOCK_BYTES:
            return bytes(self._bus.read_i2c_block_data(address, register, count))
        from smbus2 import i2c_msg  # smbus2 does not import on Windows

        answer = i2c_msg.read(address, count)
        self._bus.i2c_rdwr(i2c_msg.write(address, [register]), answer)
        return bytes(answer)

    def write(self, address: int, register: int, data: bytes) -> None:
        self._bus.write_i2c_block_data(address, register, list(data))

    def probe(self, address: int) -> None:
        self._bus.read_byte(address)
