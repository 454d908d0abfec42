"""What the two I2C controllers share: the steps of a transfer, and the time that they take."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.i2c import I2cTarget
from ppgrig.virtual.nrf52.serial_block import PSEL, Mode, SerialBlock
from ppgrig.virtual.timeline import Action

STOPPED, ERROR, SUSPENDED = 0x104, 0x124, 0x148
STARTRX, STARTTX, STOP, SUSPEND, RESUME = 0x000, 0x008, 0x014, 0x01C, 0x020
ERRORSRC, ADDRESS = 0x4C4, 0x588
ADDRESS_NACK, DATA_NACK = 2, 4
BITS_PER_BYTE = 9
NOBODY = -1  # the address of a controller whose pins are not connected
_PPG_ADDRESS, _IMU_ADDRESSES = 0x5B, (0x6A, 0x6B)
_INSISTING_CALLS = 3  # fewer is a scan of the bus, or a driver that tries each address of its chip

_Answer = TypeVar("_Answer")


class I2cController(Mode):
    SETTINGS = {ERRORSRC: 0, ADDRESS: 0}  # noqa: RUF012

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        block.add_write_one_to_clear(ERRORSRC)
        self.bus = block.wiring.i2c
        self.busy = False
        self.address = NOBODY
        self.target: I2cTarget | None = None  # of the open transfer, unless that is with a plain chip
        self._then: Action = self.abandon
        self._abandoned = 0
        self._unanswered: Counter[int] = Counter()

    def abandon(self) -> None:
        self.busy = False
        self._abandoned += 1
        self.timeline.cancel(self._ring)
        self.leave_target()

    def occupy(self, bits: int, then: Action) -> None:
        self.busy, self._then = True, then
        self.timeline.set_alarm(self._ring, self.timeline.now() + round(bits * self.block.bit_ticks))

    def answered(self, then: Callable[[_Answer], None]) -> Callable[[_Answer], None]:
        """A target may answer after the controller has been disabled or reset."""
        abandoned = self._abandoned
        return lambda answer: then(answer) if abandoned == self._abandoned else None

    def choose_target(self) -> None:
        wired = not (self.values[PSEL] | self.values[PSEL + 4]) >> 31
        self.address = self.values[ADDRESS] & 0x7F if wired else NOBODY
        target = self.bus.targets.get(self.address)
        if target is not self.target:
            self.leave_target()
            self.target = target

    def send_address(self, reading: bool, then: Callable[[bool], None]) -> None:
        """A start, and the address that was chosen. `then` learns whether it was acknowledged."""

        def sent() -> None:
            if self.target is None:
                is_there = self.bus.has_chip(self.address)
                if not is_there:
                    self._note_absence()
                then(is_there)
            else:
                self.target.start(self.address, reading, self.answered(then))

        self.occupy(1 + BITS_PER_BYTE, sent)

    def _note_absence(self) -> None:
        """The firmware's own board may have a chip here. One of our sensors is absent only on purpose."""
        address, advice = self.address, ""
        if address in _IMU_ADDRESSES and self.bus.has_chip(address ^ 1):
            advice = " (set imu_address in [sensors])"
        elif address in (NOBODY, _PPG_ADDRESS, *_IMU_ADDRESSES):
            return
        self._unanswered[address] += 1
        reliance = Reliance.USED if self._unanswered[address] >= _INSISTING_CALLS else Reliance.POSSIBLE
        self.block.wiring.gaps.note(f"an I2C chip with address 0x{address:02X}{advice}", reliance)

    def leave_target(self) -> None:
        target, self.target = self.target, None
        if target is not None:
            target.stop()

    def _ring(self) -> None:
        self._then()
