"""One instance that is an I2C or SPI controller or target, as its ENABLE register chooses."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from ppgrig.virtual.cpu._meter import as_task
from ppgrig.virtual.nrf52.dma import DMA_LISTS, DMA_REGISTERS
from ppgrig.virtual.nrf52.peripheral import DISCONNECTED, ENABLE, SHORTS, Peripheral, Wiring
from ppgrig.virtual.timeline import Action

PSEL, RXD, TXD, FREQUENCY = 0x508, 0x518, 0x51C, 0x524


class Mode:
    """One use of the instance. Registers are shared between modes, and tasks reach the enabled one."""

    ENABLED_BY: ClassVar[int]
    EVENTS: ClassVar[tuple[int, ...]] = ()
    SETTINGS: ClassVar[Mapping[int, int]] = {}  # with their reset values

    def __init__(self, block: "SerialBlock") -> None:
        self.block, self.values, self.timeline = block, block.values, block.timeline
        self.tasks: dict[int, Action] = {}

    def add_shortcut(self, bit: int, event: int, task: Action) -> None:
        self.block.add_shortcut(bit, event, lambda: task() if self.block.mode is self else None)

    def begin(self) -> None:
        """ENABLE has just chosen this mode."""

    def abandon(self) -> None:
        """Drop whatever is under way, on a reset or when ENABLE leaves this mode."""

    def read_byte(self) -> int:
        """RXD, in the modes without EasyDMA."""
        return 0

    def write_byte(self, value: int) -> None:
        """TXD, in the modes without EasyDMA."""


class SerialBlock(Peripheral):
    def __init__(self, wiring: Wiring, base: int, modes: Sequence[type[Mode]]) -> None:
        settings = dict.fromkeys((SHORTS, ENABLE, *DMA_LISTS), 0) | DMA_REGISTERS | {FREQUENCY: 0x0400_0000}
        settings |= dict.fromkeys(range(PSEL, RXD, 4), DISCONNECTED)
        for mode in modes:
            settings |= mode.SETTINGS
        super().__init__(wiring, base, {event for mode in modes for event in mode.EVENTS}, settings)
        self.mode = self._disabled = Mode(self)
        self.modes = {mode.ENABLED_BY: mode(self) for mode in modes}
        ignored = {task: as_task(lambda: None) for mode in self.modes.values() for task in mode.tasks}
        self._task_writers = {
            mode: ignored | {task: as_task(action) for task, action in mode.tasks.items()}
            for mode in (self._disabled, *self.modes.values())
        }
        self.writers |= ignored
        self.writers |= {ENABLE: self._write_enable, TXD: lambda value: self.mode.write_byte(value & 0xFF)}
        self.readers[RXD] = lambda: self.mode.read_byte()
        self.restless.add(RXD)

    def reset(self) -> None:
        self._write_enable(0)
        super().reset()

    @property
    def bit_ticks(self) -> float:
        """FREQUENCY counts in 2**-32 of 16 MHz, and a tick is a quarter of that clock's period."""
        frequency = self.values[FREQUENCY]
        return 2**34 / (frequency if frequency > 1 << 20 else 1 << 20)

    def _write_enable(self, value: int) -> None:
        value = self.values[ENABLE] = value & 0xF
        mode = self.modes.get(value, self._disabled)
        if value and mode is self._disabled:
            self.wiring.gaps.note(f"mode {value} of the serial block at 0x{self.base:08X}")
        if mode is not self.mode:
            self.mode.abandon()
            self.mode = mode
            self.writers |= self._task_writers[mode]
            mode.begin()
