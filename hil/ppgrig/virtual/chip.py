"""A chip put together from its table: core, memory and peripherals on one bus, with its resets."""

from functools import partial

from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.cpu import debug
from ppgrig.virtual.cpu.core import Core, State
from ppgrig.virtual.cpu.registers import PC
from ppgrig.virtual.cpu.system_control import SystemControl
from ppgrig.virtual.errors import BusError, NotModelled, Unsupported
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.memory import Memory, is_ram
from ppgrig.virtual.nrf52 import clock_power, factory
from ppgrig.virtual.nrf52.nvmc import Nvmc
from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.nrf52.uart import Uart
from ppgrig.virtual.nrf52.watchdog import Watchdog
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.timeline import Timeline

_FICR = 0x1000_0000
_UICR_APPROTECT = 0x208


class Chip:
    def __init__(self, table: ChipTable, line: SerialLine, i2c: I2cBus) -> None:
        self.table = table
        self.memory = Memory(table.flash_bytes, table.ram_bytes)
        self.core = Core(self.memory, self.read, self.write)
        self._meter = self.core.meter
        self.timeline = Timeline(self._meter)
        self.requested_reset: int | None = None
        self.locked = False

        self.wiring = wiring = Wiring(
            self.timeline,
            self.core.nvic,
            self.memory,
            line,
            i2c,
            trigger=lambda task: self.write(task, 4, 1),
            request_reset=self._request_reset,
            flash_changed=self.core.engine.flash_changed,
        )
        for base, make in table.peripherals.items():
            wiring.pages[base] = make(wiring, base)
        self._clock, self.uart = wiring.first(clock_power.ClockPower), wiring.first(Uart)
        self.nvmc, self.watchdog = wiring.first(Nvmc), wiring.first(Watchdog)
        system_control = SystemControl(
            self.core, self.timeline, partial(self._request_reset, clock_power.SOFTWARE)
        )
        self._debug = debug.Debug(self.core, system_control)
        self._system_pages = wiring.pages | {_FICR: factory.ficr(table), debug.SCS: system_control}
        self._pages = {base >> 12: page for base, page in (self._system_pages | self._debug.pages).items()}
        self.reset(clock_power.POWER_ON)

    def reset(self, reason: int, *, hold: bool = False) -> None:
        self.requested_reset = None
        if reason == clock_power.POWER_ON:
            self.memory.lose_ram()
            self._debug.lose_power()
        if reason != clock_power.SOFTWARE:
            self.locked = self.memory.uicr[_UICR_APPROTECT] not in (0xFF, 0x5A)
        is_soft = reason == clock_power.SOFTWARE  # which the watchdog runs through
        self.timeline.cancel_all(but=self.watchdog.time_out if is_soft else None)
        for page in self._system_pages.values():
            if not (is_soft and page is self.watchdog):
                page.reset()
        self.uart.plan()
        self._clock.note_reset(reason)
        self._debug.was_reset = True
        self.core.reset()
        if hold:
            self.core.state = State.IN_RESET

    def read(self, address: int, size: int) -> int:
        """Anything but the core's own reads of memory, which Unicorn does alone."""
        page = self._pages.get(address >> 12)
        if page is None:
            return int.from_bytes(self._view(address, size, "read"), "little")
        timeline, offset = self.timeline, address & 0xFFC
        if timeline.next_alarm <= timeline.now():
            timeline.ring_due_alarms()
        if offset in page.restless:
            self._meter.steady = False
        try:
            word = page.read(offset)
        except Unsupported as lack:
            raise self._failure(address, "read", str(lack)) from None
        return word if size == 4 else word >> 8 * (address & 3) & (1 << 8 * size) - 1

    def write(self, address: int, size: int, value: int) -> None:
        page = self._pages.get(address >> 12)
        if page is None:
            self._meter.steady = False
            self._write_memory(address, size, value)
            return
        timeline, offset = self.timeline, address & 0xFFC
        if offset in page.writers and offset not in page.repeatable:
            self._meter.steady = False
        if timeline.next_alarm <= timeline.now():
            timeline.ring_due_alarms()
        try:
            if size == 4:
                page.write(offset, value)
            else:
                lanes = (1 << 8 * size) - 1 << 8 * (address & 3)
                page.write_lanes(offset, value << 8 * (address & 3) & lanes, lanes)
        except Unsupported as lack:
            raise self._failure(address, "write", str(lack)) from None

    def _write_memory(self, address: int, size: int, value: int) -> None:
        view = self._view(address, size, "write")
        if is_ram(address):
            view[:] = (value & (1 << 8 * size) - 1).to_bytes(size, "little")
        else:
            self.nvmc.program(address, view, value)

    def _view(self, address: int, size: int, access: str) -> memoryview:
        view = self.memory.view(address, size)
        if view is None:
            raise self._failure(address, access)
        return view

    def _failure(self, address: int, access: str, feature: str = "") -> BusError | NotModelled:
        from ppgrig.virtual.register_names import name_of  # imports pyOCD

        name = name_of(address, self.table.svd_file)
        if name is None:
            return BusError(address)
        return NotModelled(
            f"the virtual board does not model {feature or name}: {access} of 0x{address:08X} ({name}) "
            f"at PC 0x{self._meter.get(PC):08X}. Build the firmware without it, or use a physical board."
        )

    def _request_reset(self, reason: int) -> None:
        self.requested_reset = reason
        self._meter.limit = 0
