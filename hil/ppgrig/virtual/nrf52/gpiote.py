"""GPIOTE: eight channels that each make events of a pin's edges or drive it by tasks, and the PORT event."""

from functools import partial

from ppgrig.virtual.nrf52.gpio import Gpio
from ppgrig.virtual.nrf52.peripheral import Peripheral, Wiring

_OUT, _SET, _CLR, _IN, _PORT, _CONFIG = 0x000, 0x030, 0x060, 0x100, 0x17C, 0x510
_CHANNELS = range(0, 32, 4)  # as offsets within each array of registers
_EVENT_MODE, _TASK_MODE = 1, 3
_RISING, _FALLING = 1, 2


class Gpiote(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        events = (*(_IN + channel for channel in _CHANNELS), _PORT)
        super().__init__(wiring, base, events, {_CONFIG + channel: 0 for channel in _CHANNELS})
        self._gpio = wiring.first(Gpio)
        self._gpio.on_edges = self._edges
        self._gpio.on_detect.append(partial(self.raise_event, _PORT))
        for channel in _CHANNELS:
            self.writers[_CONFIG + channel] = partial(self._configure, channel)
            self.add_tasks(
                {
                    _OUT + channel: partial(self._act, channel, None),
                    _SET + channel: partial(self._act, channel, _RISING),
                    _CLR + channel: partial(self._act, channel, _FALLING),
                }
            )
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._listening: list[tuple[int, int, int]] = []  # event, pin and polarity
        self._taken = self._outputs = self._high = 0
        self._gpio.take_over(0, 0, 0)

    def _fields(self, channel: int) -> tuple[int, int, int]:
        config = self.values[_CONFIG + channel]
        return config & 3, config >> 8 & 0x3F, config >> 16 & 3

    def _configure(self, channel: int, value: int) -> None:
        self.values[_CONFIG + channel] = value & 0x13_3F03
        mode, pin, _ = self._fields(channel)
        if mode == _TASK_MODE:
            self._high = self._high & ~(1 << pin) | (value >> 20 & 1) << pin
        elif mode == _EVENT_MODE:
            self._gpio.expect_edges(pin)
        self._listening, self._taken, self._outputs = [], 0, 0
        for each in _CHANNELS:
            mode, pin, polarity = self._fields(each)
            self._taken |= (mode in (_EVENT_MODE, _TASK_MODE)) << pin
            self._outputs |= (mode == _TASK_MODE) << pin
            if mode == _EVENT_MODE:
                self._listening.append((_IN + each, pin, polarity))
        self._drive()

    def _act(self, channel: int, polarity: int | None) -> None:
        mode, pin, configured = self._fields(channel)
        edge = _FALLING if self._high >> pin & 1 else _RISING
        if mode == _TASK_MODE and edge & (polarity or configured):
            self._high ^= 1 << pin
            self._drive()

    def _drive(self) -> None:
        self._gpio.take_over(self._taken, self._outputs, self._high & self._outputs)

    def _edges(self, changed: int) -> None:
        levels = self.wiring.pins.levels
        for event, pin, polarity in self._listening:
            if changed >> pin & 1 and polarity & (_RISING if levels >> pin & 1 else _FALLING):
                self.raise_event(event)
