"""The programmable peripheral interconnect: an event starts a task without the core."""

from functools import partial

from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.nrf52.peripheral import Peripheral, Wiring
from ppgrig.virtual.registers import RegisterPage

_CHEN, _CHENSET, _CHENCLR, _EEP, _TEP, _CHG, _FORK = 0x500, 0x504, 0x508, 0x510, 0x514, 0x800, 0x910
_CHANNEL_COUNT, _GROUP_COUNT = 20, 6


class Ppi(RegisterPage):
    def __init__(self, wiring: Wiring, base: int) -> None:
        routing = (
            _CHEN,
            *range(_EEP, _EEP + 8 * _CHANNEL_COUNT, 4),
            *range(_FORK, _FORK + 4 * _CHANNEL_COUNT, 4),
        )
        groups = range(_CHG, _CHG + 4 * _GROUP_COUNT, 4)
        super().__init__(dict.fromkeys((*routing, *groups), 0))
        self._wiring, self._routes, self._trigger = wiring, wiring.ppi_routes, wiring.trigger
        self.writers |= {offset: partial(self._reroute, offset) for offset in routing}
        self.add_set_and_clear(_CHEN, _CHENSET, _CHENCLR)
        for index, group in enumerate(groups):
            self.writers[8 * index] = partial(self._switch_group, group, _CHENSET)
            self.writers[8 * index + 4] = partial(self._switch_group, group, _CHENCLR)

    def reset(self) -> None:
        super().reset()
        self._routes.clear()

    def _switch_group(self, group: int, switch: int, value: int) -> None:
        if value & 1:
            self.write(switch, self.values[group])

    def _reroute(self, offset: int, value: int) -> None:
        if offset == _CHEN and value >> _CHANNEL_COUNT:
            raise Unsupported("the fixed channels, which serve the radio")
        sources = self._wiring.all_of(Peripheral)
        for source in sources:
            source.catch_up()
        self.values[offset] = value
        self._routes.clear()
        for channel in range(_CHANNEL_COUNT):
            if self.values[_CHEN] >> channel & 1:
                tasks = (self.values[_TEP + 8 * channel], self.values[_FORK + 4 * channel])
                route = self._routes.setdefault(self.values[_EEP + 8 * channel], [])
                route += [partial(self._trigger, task) for task in tasks if task]
        for source in sources:
            source.plan()
