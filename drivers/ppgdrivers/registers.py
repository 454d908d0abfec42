"""Register access for any I2C chip: bounded, counted retries and errors that say where to look."""

import errno
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from ppgdrivers.bus import Bus, is_nack, transport_for
from ppgdrivers.clock import Clock, finest
from ppgdrivers.errors import BusError, ChipError, NackError, SettingError, WrongChipError

_RETRY_PAUSE_S = 0.001

Setting = TypeVar("Setting")
Result = TypeVar("Result")


@dataclass
class BusCounts:
    transactions: int = 0  # every attempt
    retries: int = 0
    failures: int = 0  # transfers that were given up


@dataclass(frozen=True)
class Field:
    """Some bits of an 8-bit register."""

    register: IntEnum
    shift: int
    width: int = 1

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.shift

    def encode(self, value: int) -> int:
        return value << self.shift

    def decode(self, byte: int) -> int:
        return (byte & self.mask) >> self.shift


class Registers:
    """One chip at one address. `wiring` is advice for when that chip does not answer."""

    def __init__(self, bus: Bus, chip: str, address: int, clock: Clock, retries: int, wiring: str) -> None:
        self.name = f"{chip} at 0x{address:02X}"
        if retries < 0:
            raise SettingError(f"{self.name}: retries must be 0 or more, not {retries}.")
        self.clock = finest(clock)
        self.counts = BusCounts()
        self._transport = transport_for(bus, clock)
        self.max_read_bytes = self._transport.max_read_bytes
        self._address = address
        self._retries = retries
        self._wiring = wiring
        self._has_answered = False

    def read(self, register: IntEnum, count: int = 1, *, repeatable: bool = True) -> bytes:
        """A read that consumes data is not `repeatable`: after a failure, nobody knows how much went."""
        retries = self._retries if repeatable else 0
        return self._transfer(
            "reading", register, retries, lambda: self._transport.read(self._address, int(register), count)
        )

    def write(self, register: IntEnum, *data: int) -> None:
        self._transfer(
            "writing",
            register,
            self._retries,
            lambda: self._transport.write(self._address, int(register), bytes(data)),
        )

    def write_checked(self, register: IntEnum, *data: int) -> None:
        self.write(register, *data)
        found = self.read(register, len(data))
        if found != bytes(data):
            raise ChipError(
                f"{self.where(register)} reads back 0x{found.hex().upper()} after "
                f"0x{bytes(data).hex().upper()} was written. The chip may be resetting on a weak supply, "
                "or another program may be using it."
            )

    def get(self, field: Field) -> int:
        return field.decode(self.read(field.register)[0])

    def update(self, values: Mapping[Field, int]) -> None:
        """Change fields and leave their neighbours, with one checked write for each register."""
        for register in dict.fromkeys(field.register for field in values):
            byte = self.read(register)[0]
            for field, value in values.items():
                if field.register == register:
                    byte = byte & ~field.mask | field.encode(value)
            self.write_checked(register, byte)

    def require_kept(self, field: Field) -> None:
        """For data that looks like a reset chip's. The driver set `field`, and a reset clears it."""
        if not self.get(field):
            raise ChipError(
                f"{self.where(field.register)} has lost its setting, so the chip has been reset. "
                "Look for a dip in its supply, or another program on the bus. Then call start() again."
            )

    def expect_id(self, register: IntEnum, *expected: int) -> None:
        found = self.read(register, len(expected))
        if found != bytes(expected):
            stuck = set(found) in ({0x00}, {0xFF})
            raise WrongChipError(
                f"{self.where(register)} holds the wrong ID: 0x{found.hex().upper()}, "
                f"not 0x{bytes(expected).hex().upper()}. "
                + ("SDA may be stuck: check the pull-ups." if stuck else "Check the marking on the part.")
            )

    def code(self, setting: str, value: Setting, codes: Mapping[Setting, int]) -> int:
        """The chip's code for a setting, or an error that lists what is allowed."""
        for allowed, code in codes.items():
            if allowed == value:
                return code
        choices = ", ".join(map(repr, codes))
        raise SettingError(f"{self.name}: {setting} cannot be {value!r}. Choose from: {choices}.")

    def setting(self, field: Field, codes: Mapping[Setting, int]) -> Setting:
        """What a field on the chip stands for now."""
        found = self.get(field)
        for value, code in codes.items():
            if code == found:
                return value
        raise ChipError(
            f"{self.where(field.register)} holds the undefined code {found}. "
            "The chip has been reset or was never started: call start()."
        )

    def where(self, register: IntEnum) -> str:
        return f"{self.name}: register 0x{register:02X} ({register.name})"

    def _transfer(self, verb: str, register: IntEnum, retries: int, attempt: Callable[[], Result]) -> Result:
        attempts = 0
        while True:
            attempts += 1
            self.counts.transactions += 1
            try:
                result = attempt()
            except OSError as error:
                if attempts > retries or isinstance(error, BusError):
                    self.counts.failures += 1
                    raise self._explain(error, verb, register, attempts) from error
                self.counts.retries += 1
                self.clock.sleep(_RETRY_PAUSE_S)
            else:
                self._has_answered = True
                return result

    def _explain(self, error: OSError, verb: str, register: IntEnum, attempts: int) -> BusError:
        tries = "1 attempt" if attempts == 1 else f"{attempts} attempts"
        failed = f"{self.where(register)}: {verb} failed after {tries}"
        if isinstance(error, BusError):
            return BusError(f"{failed}. {error}")
        if is_nack(error):
            loose = "It answered before, so look for a loose wire, long wires, a USB hub or too fast a bus."
            cause = loose if self._has_answered else self._wiring
            return NackError(f"{failed} with no acknowledge (NACK). {cause}")
        if error.errno == errno.ETIMEDOUT:
            return BusError(
                f"{failed} with a time-out. SCL or SDA is held low: check for shorts and pull-ups."
            )
        return BusError(f"{failed}: {error}. Check the wires, the pull-ups and the adapter's USB cable.")
