"""The memory watch unit, by which a SoftDevice catches an application in its RAM or its peripherals."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import FIRST_EVENT, Peripheral, Wiring

_NMIEN, _SUBSTAT, _REGIONEN, _REGION, _PREGION = 0x320, 0x400, 0x510, 0x600, 0x6C0
_START, _END, _SUBS = 0, 4, 8
_RAM_REGION_COUNT = 4
_FIRST_BITS = (0, 2, 4, 6, 24, 26)  # of each region: its bit for writes, and then that for reads
_PERIPHERALS, _PREGION_BYTES = 0x4000_0000, 0x2_0000
_SYSTEM_BUS = 0x2000_0000  # the unit sees no access below it
_MONITORED_ACCESSES = (0, 2, 1, 3)  # the meter has reads first
_NMI = 2


class Mwu(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        statuses = range(_SUBSTAT, _SUBSTAT + 16, 4)
        bounds = [
            _REGION + 16 * region + end for region in range(_RAM_REGION_COUNT) for end in (_START, _END)
        ]
        settings = (_NMIEN, _REGIONEN, _PREGION + _SUBS, _PREGION + 16 + _SUBS)
        events = [FIRST_EVENT + 4 * (bit + reads) for bit in _FIRST_BITS for reads in (0, 1)]
        super().__init__(wiring, base, events, dict.fromkeys((*statuses, *bounds, *settings), 0))
        self._meter = wiring.meter
        self._meter.on_monitored = self._accessed
        self._monitored = 0
        for offset in (_NMIEN, _REGIONEN):
            self.add_set_and_clear(offset, offset + 4, offset + 8)
        for offset in statuses:
            self.add_write_one_to_clear(offset)
        for region in range(2):
            first, last = self._bounds(_RAM_REGION_COUNT + region)
            self.add_constants({_PREGION + 16 * region + _START: first, _PREGION + 16 * region + _END: last})
        self.writers |= {offset: partial(self._write_bound, offset) for offset in bounds}
        self.writers[_REGIONEN] = self._enable
        self.repeatable |= {_REGIONEN, *bounds}

    def reset(self) -> None:
        super().reset()
        self._enable(0)

    def _bounds(self, region: int) -> tuple[int, int]:
        if region >= _RAM_REGION_COUNT:
            first = _PERIPHERALS + (region - _RAM_REGION_COUNT) * _PREGION_BYTES
            return first, first + _PREGION_BYTES - 1
        at = _REGION + 16 * region
        return max(self.values[at + _START] & ~3, _SYSTEM_BUS), self.values[at + _END] | 3

    def _write_bound(self, offset: int, address: int) -> None:
        self.values[offset] = address
        self._monitor((offset - _REGION) // 16)

    def _enable(self, bits: int) -> None:
        """A SoftDevice does this twice in each of its calls and interrupts."""
        changed, self._monitored = bits ^ self._monitored, bits
        self.values[_REGIONEN] = bits
        for region, bit in enumerate(_FIRST_BITS):
            if changed >> bit & 3:
                self._monitor(region)

    def _monitor(self, region: int) -> None:
        accesses = _MONITORED_ACCESSES[self._monitored >> _FIRST_BITS[region] & 3]
        self._meter.set_monitor(region, *self._bounds(region), accesses)

    def _accessed(self, region: int, address: int, writes: bool) -> None:
        if (pregion := region - _RAM_REGION_COUNT) >= 0:
            subregion = 1 << (address >> 12 & 31)
            if not self.values[_PREGION + 16 * pregion + _SUBS] & subregion:
                return
            self.values[_SUBSTAT + 8 * pregion + 4 * (not writes)] |= subregion
        bit = _FIRST_BITS[region] + (not writes)
        self.raise_event(FIRST_EVENT + 4 * bit)
        if self.values[_NMIEN] >> bit & 1:
            self.wiring.nvic.pend(_NMI)
