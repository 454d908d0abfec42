"""The chip's side of SWD: the debug port, the access port to memory, and Nordic's control access port."""

import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from pyocd.core.exceptions import TransferFaultError
from pyocd.core.memory_interface import MemoryInterface

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.cpu.debug import DHCSR, ROM_TABLE, SCS
from ppgrig.virtual.deferred import deliver
from ppgrig.virtual.errors import BusError, NotModelled
from ppgrig.virtual.habits import NO_HABITS, Habits
from ppgrig.virtual.memory import is_ram
from ppgrig.virtual.nrf52.clock_power import RESET_PIN, SOFTWARE, ClockPower

_DP_IDR, _DP_CTRL_STAT = 0x0, 0x4
_POWER_REQUESTS = 0x5400_0000
_CSW, _TAR, _DRW, _BASE, _IDR = 0x00, 0x04, 0x0C, 0xF8, 0xFC
_DEVICE_ENABLED, _INCREMENT = 1 << 6, 1 << 4
_CTRL_AP = 1 << 24
_RESET, _ERASEALL, _APPROTECTSTATUS = _CTRL_AP + 0x0, _CTRL_AP + 0x4, _CTRL_AP + 0xC
_AP_CONSTANTS = {_BASE: ROM_TABLE | 3, _IDR: 0x2477_0011, _CTRL_AP + _IDR: 0x0288_0000}

_DEMCR, _CATCH_RESET, _RUN = 0xE000_EDFC, 1, 0xA05F_0001
_OPENING_S = 0.01  # in which firmware that has just been powered up opens the port
_STATUS_POLL_S = 0.002  # a host that reads DHCSR is waiting for the core, so it gets at least this long


class MemoryAccessPort(MemoryInterface):  # type: ignore[misc]
    """pyOCD passes each method the keyword `csw`, which changes nothing on this chip."""

    def __init__(self, board: VirtualBoard, habits: Habits) -> None:
        self._board, self._chip = board, board.chip
        self._speed = habits.probe
        self._losses = itertools.cycle((habits.loses_halts, False))

    def read_memory(
        self, addr: int, transfer_size: int = 32, now: bool = True, **_: int
    ) -> int | Callable[[], int]:
        return deliver(self.read(addr, transfer_size // 8), now)

    def write_memory(self, addr: int, data: int, transfer_size: int = 32, **_: int) -> None:
        with self._transfer(addr):
            ends_reset_catch = addr == _DEMCR and self._chip.read(_DEMCR, 4) & ~data & _CATCH_RESET
            self._chip.write(addr, transfer_size // 8, data & 0xFFFF_FFFF)
            if ends_reset_catch and next(self._losses):
                self._chip.write(SCS + DHCSR, 4, _RUN)

    def read_memory_block32(self, addr: int, size: int, **_: int) -> list[int]:
        with self._transfer(addr, words=size):
            view = self._chip.memory.view(addr, 4 * size)
            if view is not None:
                return list(struct.unpack(f"<{size}I", view))
            return [self._chip.read(addr + 4 * index, 4) for index in range(size)]

    def write_memory_block32(self, addr: int, data: Sequence[int], **_: int) -> None:
        data = [word & 0xFFFF_FFFF for word in data]  # as a real probe does; pyOCD overflows for the UICR
        with self._transfer(addr, words=len(data)):
            view = self._chip.memory.view(addr, 4 * len(data))
            if view is not None and is_ram(addr):
                struct.pack_into(f"<{len(data)}I", view, 0, *data)
                return
            for index, word in enumerate(data):
                self._chip.write(addr + 4 * index, 4, word)

    def read_memory_block8(self, addr: int, size: int, **_: int) -> list[int]:
        return list(super().read_memory_block8(addr, size))

    def write_memory_block8(self, addr: int, data: Sequence[int], **_: int) -> None:
        super().write_memory_block8(addr, data)

    def read(self, address: int, size: int) -> int:
        with self._transfer(address, at_least_s=_STATUS_POLL_S if address == SCS + DHCSR else 0):
            return self._chip.read(address, size)

    @contextmanager
    def _transfer(self, address: int, words: int = 1, at_least_s: float = 0) -> Iterator[None]:
        with self._board.lock:
            self._board.poll(max(self._speed.transfer_s + words * self._speed.word_s, at_least_s))
            if self._chip.locked:
                raise TransferFaultError("the chip is locked by APPROTECT", fault_address=address)
            self._chip.debugger_has_bus = True
            try:
                yield
            except BusError as error:
                raise TransferFaultError(fault_address=error.address) from None
            except NotModelled as error:
                raise TransferFaultError(str(error), fault_address=address) from None
            finally:
                self._chip.debugger_has_bus = False


class DebugPort:
    def __init__(self, board: VirtualBoard, habits: Habits = NO_HABITS) -> None:
        self._board, self._chip = board, board.chip
        self._register_s = habits.probe.word_s
        self.memory = MemoryAccessPort(board, habits)
        if habits.locks_itself:
            board.poll(_OPENING_S)
        self.reset_pin_asserted = False
        self._power_requests = 0
        self._ap_registers = {_CSW: 0x2300_0002, _TAR: 0, _RESET: 0}

    def drive_reset_pin(self, asserted: bool) -> None:
        if asserted != self.reset_pin_asserted:
            self.reset_pin_asserted = asserted
            with self._board.lock:
                self._chip.reset(RESET_PIN, hold=asserted)

    def read_dp(self, address: int) -> int:
        if address == _DP_CTRL_STAT:
            return self._power_requests | self._power_requests << 1
        return 0x2BA0_1477 if address == _DP_IDR else 0

    def write_dp(self, address: int, value: int) -> None:
        if address == _DP_CTRL_STAT:
            self._power_requests = value & _POWER_REQUESTS
            self._chip.wiring.first(ClockPower).debug_is_powered = bool(self._power_requests)

    def read_ap(self, address: int) -> int:
        if address == _DRW:
            target, size = self._next_transfer()
            return self.memory.read(target, size) << 8 * (target & 3)
        if self._register_s:
            self._board.poll(self._register_s)
        if address == _CSW:
            return self._ap_registers[_CSW] & ~_DEVICE_ENABLED | (0 if self._chip.locked else _DEVICE_ENABLED)
        if address == _APPROTECTSTATUS:
            return int(not self._chip.locked)
        return self._ap_registers.get(address, _AP_CONSTANTS.get(address, 0))

    def write_ap(self, address: int, value: int) -> None:
        with self._board.lock:
            if address == _DRW:
                target, size = self._next_transfer()
                self.memory.write_memory(target, value >> 8 * (target & 3), 8 * size)
            elif address == _ERASEALL and value & 1:
                self._chip.nvmc.erase_all()
                self._chip.memory.lose_ram()
                self._chip.locked = False
            elif address == _RESET and value != self._ap_registers[_RESET]:
                self._chip.reset(SOFTWARE, hold=bool(value & 1))
            if address in self._ap_registers:
                self._ap_registers[address] = value

    def _next_transfer(self) -> tuple[int, int]:
        csw, target = self._ap_registers[_CSW], self._ap_registers[_TAR]
        size = 1 << min(csw & 7, 2)
        if csw & _INCREMENT:
            self._ap_registers[_TAR] = target & ~0xFFF | target + size & 0xFFF
        return target, size
