"""A chip put together from its table: core, memory and peripherals on one bus, with its resets."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.cpu import debug
from ppgrig.virtual.cpu.core import Core, State
from ppgrig.virtual.cpu.flash_cache import add_cache_registers
from ppgrig.virtual.cpu.states import Stop
from ppgrig.virtual.cpu.system_control import SystemControl
from ppgrig.virtual.errors import BusError, Unsupported
from ppgrig.virtual.gap import WINDOW
from ppgrig.virtual.gaps import Gaps
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.memory import Memory, is_ram
from ppgrig.virtual.nrf52 import clock_power, factory
from ppgrig.virtual.nrf52.crypto import Rng
from ppgrig.virtual.nrf52.gpio import Gpio
from ppgrig.virtual.nrf52.host_port import HostPort
from ppgrig.virtual.nrf52.nvmc import Nvmc
from ppgrig.virtual.nrf52.peripheral import FIRST_EVENT, Wiring
from ppgrig.virtual.nrf52.uart import Uart
from ppgrig.virtual.nrf52.watchdog import Watchdog
from ppgrig.virtual.pins import Pins
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.spare_registers import SpareRegisters
from ppgrig.virtual.timeline import TICKS_PER_S, Action, Timeline

_FICR, _ROM_TABLE = 0x1000_0000, 0xF000_0000
_UICR_APPROTECT = 0x208
_RESETS_IN_A_LOOP, _RESET_LOOP_TICKS = 10, TICKS_PER_S // 10


class Chip:
    def __init__(self, table: ChipTable, line: SerialLine, i2c: I2cBus) -> None:
        self.table = table
        self.memory = Memory(table.flash_bytes, table.ram_bytes)
        self.core = Core(self.memory)
        self._meter = self.core.meter
        self.timeline = Timeline(self._meter)
        self.requested_reset: int | None = None
        self.locked = self.is_off = False
        self.pins, self.gaps = Pins(), Gaps(self.core, self.timeline)
        self.spare = SpareRegisters(table, self.gaps, self.timeline)
        self.debugger_has_bus = False
        self.stops_with_core = False  # so that a debugger's looks and steps cost the firmware no time
        self.after_reset: list[Action] = []
        self._quick_resets = self._own_reset_tick = 0

        self.wiring = wiring = Wiring(
            self.timeline,
            self._meter,
            self.core.nvic,
            self.memory,
            line,
            i2c,
            self.pins,
            self.gaps,
            table.dma_count_bits,
            trigger=self._trigger,
            request_reset=self._request_reset,
            flash_changed=self.core.engine.flash_changed,
        )
        for base, make in table.peripherals.items():
            wiring.pages[base] = make(wiring, base)
        self._clock, self.host_port = wiring.first(clock_power.ClockPower), HostPort(wiring)
        self._gpio = wiring.first(Gpio)
        self._gpio.on_detect.append(self._wake)
        self.nvmc, self.watchdog = wiring.first(Nvmc), wiring.first(Watchdog)
        add_cache_registers(self.nvmc, self._meter)
        system_control = SystemControl(
            self.core, self.timeline, partial(self._request_reset, clock_power.SOFTWARE)
        )
        self.debug = debug.Debug(self.core, system_control)
        self._system_pages = wiring.pages | {
            _FICR: factory.ficr(table),
            _ROM_TABLE: factory.rom_table(table),
            debug.SCS: system_control,
        }
        self._pages = {base >> 12: page for base, page in (self._system_pages | self.debug.pages).items()}
        self._wire_core()
        self.reset(clock_power.POWER_ON)

    @property
    def uart(self) -> Uart:
        """The one that the host hears."""
        return self.host_port.uart

    @property
    def stands_still(self) -> bool:
        return self.stops_with_core and self.core.state is State.HALTED

    def reset(self, reason: int, *, hold: bool = False) -> None:
        self.requested_reset, self.is_off = None, False
        if reason == clock_power.SYSTEM_OFF:
            self._switch_off()
            return
        if reason == clock_power.POWER_ON:
            self.memory.lose_ram()
            self.debug.lose_power()
        if reason in (clock_power.POWER_ON, clock_power.RESET_PIN):
            self.wiring.first(Rng).reseed()
        if reason != clock_power.SOFTWARE:
            self.locked = self.memory.uicr[_UICR_APPROTECT] not in (0xFF, 0x5A)
        self._reset_peripherals(
            but={clock_power.SOFTWARE: self.watchdog, clock_power.WOKEN: self._gpio}.get(reason)
        )
        self._clock.note_reset(reason)
        self.debug.was_reset = True
        self.core.reset()
        for action in self.after_reset:
            action()
        if hold:
            self.core.state = State.IN_RESET

    def run_to(self, deadline: int, until: Callable[[], object] | None = None) -> None:
        """Let time pass up to this tick, or less if `until` comes true."""
        stop = None
        while stop is not Stop.DONE:
            if self.requested_reset is not None:
                self.timeline.ring_due_alarms()
                self.reset(self.requested_reset)
            stop = self.core.advance(deadline, until)
            if stop is Stop.HALTED:
                if self.stops_with_core:
                    return
                self.timeline.pass_halted(deadline)

    def read(self, address: int, size: int) -> int:
        """Anything but the core's own reads of memory, which Unicorn does alone."""
        page = self._pages.get(address >> 12)
        if page is None:
            view = self.memory.view(address, size)
            return self._read_spare(address, size) if view is None else int.from_bytes(view, "little")
        timeline, offset = self.timeline, address & 0xFFC
        if timeline.next_alarm <= timeline.now():
            timeline.ring_due_alarms()
        if offset in page.restless:
            self._meter.steady = False
        try:
            word = page.read(offset)
        except Unsupported as lack:
            return self._read_spare(address, size, str(lack))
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
            self._write_spare(address, value, str(lack))

    def _wire_core(self) -> None:
        """The meter looks into the pages' tables itself, and comes here for all else."""
        meter = self._meter
        meter.read, meter.write, meter.unsupported = self.read, self.write, self._go_on_from
        meter.map_pages(
            tuple(
                (number, page.values, page.readers, page.writers, page.restless, page.repeatable)
                for number, page in self._pages.items()
            )
        )

    def _go_on_from(self, error: BaseException, address: int, written: int | None) -> int:
        if not isinstance(error, Unsupported):
            raise error
        if written is None:
            return self._read_spare(address, 4, str(error))
        self._write_spare(address, written, str(error))
        return 0

    def _write_memory(self, address: int, size: int, value: int) -> None:
        view = self.memory.view(address, size)
        if view is None:
            self._write_spare(address, value)
        elif is_ram(address):
            view[:] = (value & (1 << 8 * size) - 1).to_bytes(size, "little")
        else:
            self.nvmc.program(address, view, value)

    def _read_spare(self, address: int, size: int, feature: str = "") -> int:
        if self.debugger_has_bus and address in WINDOW:
            return self.gaps.read_window(address - WINDOW.start, size)
        word = self.spare.read(address, feature, by_firmware=not self.debugger_has_bus)
        return word >> 8 * (address & 3) & (1 << 8 * size) - 1

    def _write_spare(self, address: int, value: int, feature: str = "") -> None:
        if self.debugger_has_bus and address in WINDOW:
            self.gaps.forget()
            return
        self.spare.write(address, value << 8 * (address & 3), feature, by_firmware=not self.debugger_has_bus)

    def _trigger(self, task: int) -> None:
        """For the PPI, to which an address with no task does nothing."""
        page = self.wiring.pages.get(task & ~0xFFF)
        if page is None or task & 0xFFF >= FIRST_EVENT:
            return
        if writer := page.writers.get(task & 0xFFF):
            writer(1)
        else:
            with suppress(BusError):
                self.spare.write(task, 1)

    def _reset_peripherals(self, but: RegisterPage | None) -> None:
        self.timeline.cancel_all(but=self.watchdog.time_out if but is self.watchdog else None)
        for page in self._system_pages.values():
            if page is not but:
                page.reset()
        self.spare.reset()
        self.host_port.reset()

    def _switch_off(self) -> None:
        """Only the pins keep their settings, and only DETECT or a reset starts the chip again."""
        self._reset_peripherals(but=self._gpio)
        self.core.state, self.is_off = State.WAITING_FOR_INTERRUPT, True
        if self._gpio.detects:
            self._wake()

    def _wake(self) -> None:
        if self.is_off:
            self._request_reset(clock_power.WOKEN)

    def _request_reset(self, reason: int) -> None:
        if self.debugger_has_bus:
            self.wiring.first(Rng).reseed()  # so that a run does not depend on what ran before it
            self._quick_resets = 0
        elif reason in (clock_power.SOFTWARE, clock_power.WATCHDOG):
            self.gaps.firmware_gave_up()
            self._slow_down_reset_loop()
        self.requested_reset = reason
        self._meter.pause()

    def _slow_down_reset_loop(self) -> None:
        """A reset takes the chip microseconds and the host milliseconds, so a loop of them would crawl."""
        is_quick = self.timeline.now() - self._own_reset_tick < _RESET_LOOP_TICKS
        self._quick_resets = self._quick_resets + 1 if is_quick else 0
        if self._quick_resets >= _RESETS_IN_A_LOOP:
            self.timeline.stall(_RESET_LOOP_TICKS)
        self._own_reset_tick = self.timeline.now()
