"""The programmable peripheral interconnect: an event starts a task without the core."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import Peripheral, Wiring
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import Action

_CHEN, _CHENSET, _CHENCLR, _EEP, _TEP, _CHG, _FORK = 0x500, 0x504, 0x508, 0x510, 0x514, 0x800, 0x910
_FREE_CHANNEL_COUNT, _CHANNEL_COUNT, _GROUP_COUNT = 20, 32, 6

_RADIO, _TIMER0, _RTC0, _CCM_AND_AAR = 0x4000_1000, 0x4000_8000, 0x4000_B000, 0x4000_F000
_FIXED_CHANNELS = {
    20: (_TIMER0 + 0x140, _RADIO + 0x000),  # COMPARE[0] to TXEN
    21: (_TIMER0 + 0x140, _RADIO + 0x004),  # COMPARE[0] to RXEN
    22: (_TIMER0 + 0x144, _RADIO + 0x010),  # COMPARE[1] to DISABLE
    23: (_RADIO + 0x128, _CCM_AND_AAR + 0x000),  # BCMATCH to AAR's START
    24: (_RADIO + 0x100, _CCM_AND_AAR + 0x000),  # READY to KSGEN
    25: (_RADIO + 0x104, _CCM_AND_AAR + 0x004),  # ADDRESS to CRYPT
    26: (_RADIO + 0x104, _TIMER0 + 0x044),  # ADDRESS to CAPTURE[1]
    27: (_RADIO + 0x10C, _TIMER0 + 0x048),  # END to CAPTURE[2]
    28: (_RTC0 + 0x140, _RADIO + 0x000),  # COMPARE[0] to TXEN
    29: (_RTC0 + 0x140, _RADIO + 0x004),  # COMPARE[0] to RXEN
    30: (_RTC0 + 0x140, _TIMER0 + 0x00C),  # COMPARE[0] to CLEAR
    31: (_RTC0 + 0x140, _TIMER0 + 0x000),  # COMPARE[0] to START
}


class Ppi(RegisterPage):
    """Radio stacks switch channels many times in each connection event, so only what changes is redone."""

    def __init__(self, wiring: Wiring, base: int) -> None:
        ends = {_EEP + 4 * index: index // 2 for index in range(2 * _FREE_CHANNEL_COUNT)}
        ends |= {_FORK + 4 * channel: channel for channel in range(_CHANNEL_COUNT)}
        groups = range(_CHG, _CHG + 4 * _GROUP_COUNT, 4)
        super().__init__(dict.fromkeys((_CHEN, *ends, *groups), 0))
        self._wiring, self._routes = wiring, wiring.ppi_routes
        self._live: dict[int, dict[int, list[Action]]] = {}  # each enabled channel's tasks, by event
        self.writers |= {offset: partial(self._rewire, offset, channel) for offset, channel in ends.items()}
        self.add_set_and_clear(_CHEN, _CHENSET, _CHENCLR)
        self.writers[_CHEN] = self._enable
        self.repeatable |= {_CHEN, *ends}
        for index, group in enumerate(groups):
            self.writers[8 * index] = partial(self._switch_group, group, _CHENSET)
            self.writers[8 * index + 4] = partial(self._switch_group, group, _CHENCLR)

    def reset(self) -> None:
        super().reset()
        self._routes.clear()
        self._live.clear()

    def _switch_group(self, group: int, switch: int, value: int) -> None:
        if value & 1:
            self.write(switch, self.values[group])

    def _enable(self, channels: int) -> None:
        changed, self.values[_CHEN] = channels ^ self.values[_CHEN], channels
        while changed:
            channel = changed.bit_length() - 1
            changed ^= 1 << channel
            self._route(channel, bool(channels >> channel & 1))

    def _rewire(self, offset: int, channel: int, address: int) -> None:
        is_live = self.values[_CHEN] >> channel & 1 and address != self.values[offset]
        if is_live:
            self._route(channel, False)
        self.values[offset] = address
        if is_live:
            self._route(channel, True)

    def _route(self, channel: int, enabled: bool) -> None:
        values = self.values
        event, task = _FIXED_CHANNELS.get(channel) or (values[_EEP + 8 * channel], values[_TEP + 8 * channel])
        source = self._wiring.pages.get(event & ~0xFFF)
        if not isinstance(source, Peripheral):
            return
        if source.skips_unawaited_events:
            source.catch_up()
        live = self._live.setdefault(event, {})
        if enabled:
            tasks = (task, values[_FORK + 4 * channel])
            live[channel] = [partial(self._wiring.trigger, each) for each in tasks if each]
        else:
            del live[channel]
        # A new list, since channels act at once: one that disables another does not stop it this time.
        if live:
            self._routes[event] = [each for number in sorted(live) for each in live[number]]
        else:
            del self._routes[event]
        if source.skips_unawaited_events:
            source.plan()
