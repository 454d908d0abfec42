"""RADIO, for BLE at 1 and 2 Mbit/s. docs/virtual-radio.md gives its times and their sources."""

from enum import IntEnum
from functools import partial

from ppgrig.virtual.air.medium import PATH_LOSS_DB, Medium
from ppgrig.virtual.air.packet import (
    CRC_BYTES,
    HEADER_BYTES,
    TICKS_PER_US,
    Packet,
    address_ticks,
    byte_ticks,
    crc,
    reverse_bits,
)
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.nrf52 import radio_format as form
from ppgrig.virtual.nrf52.peripheral import SHORTS, Peripheral, Wiring
from ppgrig.virtual.timeline import Action

_READY, _ADDRESS, _PAYLOAD, _END, _DISABLED, _DEVMATCH, _DEVMISS, _RSSIEND = range(0x100, 0x120, 4)
_BCMATCH, _CRCOK, _CRCERROR, _TXREADY, _RXREADY, _PHYEND = 0x128, 0x130, 0x134, 0x154, 0x158, 0x16C
_CRCSTATUS, _RXMATCH, _RXCRC, _DAI, _PDUSTAT = 0x400, 0x408, 0x40C, 0x410, 0x414
_PACKETPTR, _TXPOWER, _TXADDRESS, _RXADDRESSES = 0x504, 0x50C, 0x52C, 0x530
_TIFS, _RSSISAMPLE, _STATE, _BCC, _MODECNF0, _POWER = 0x544, 0x548, 0x550, 0x560, 0x650, 0xFFC
# Stacks also use registers that Nordic does not document, to trim the analogue side.
_RESET_VALUES = dict.fromkeys((SHORTS, *range(0x400, 0x1000, 4)), 0) | {
    form.FREQUENCY: 2,
    0x554: 0x40,
    _MODECNF0: 0x200,
    _POWER: 1,
}
_END_DISABLE, _DISABLED_ENABLE = 1 << 1 | 1 << 20, 1 << 2 | 1 << 3
_DEVICE_ADDRESS_BYTES, _NOISE_DBM = 6, -100


def _ticks(us: float) -> int:
    return round(us * TICKS_PER_US)


_FAST_RAMP, _RAMP, _RAMP_WITH_TIFS = _ticks(40.1), _ticks(129.5), _ticks(140.1)
_RX_OPENS_EARLY = _ticks(3)  # before the inter-frame space is over
_PREAMBLE_MAY_BE_MISSED = _ticks(4)
# By rate: from START to the antenna, from the antenna to an event, and from TX to DISABLED.
_TX_DELAY = {1: _ticks(0.8), 2: 0}
_RX_DELAY = {1: _ticks(9.4), 2: _ticks(5.2)}
_TX_RAMP_DOWN = {1: _ticks(6), 2: _ticks(4)}
_RX_RAMP_DOWN, _TX_EVENT_LEAD = _ticks(0.2), _ticks(0.6)


class State(IntEnum):
    DISABLED = 0
    RXRU = 1
    RXIDLE = 2
    RX = 3
    RXDISABLE = 4
    TXRU = 9
    TXIDLE = 10
    TX = 11
    TXDISABLE = 12


class Radio(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__(wiring, base, range(_READY, 0x174, 4), _RESET_VALUES)
        self.air = Medium(wiring.timeline, self._hear)
        self._state = State.DISABLED
        self._packet: Packet | None = None
        self._counting_since: int | None = None
        self._on_since = 0
        self._on_ticks = [0, 0]  # receiving and transmitting
        transmit, receive = partial(self._enable, State.TXRU), partial(self._enable, State.RXRU)
        self.add_tasks({0x000: transmit, 0x004: receive, 0x008: self._start, 0x00C: self._stop})
        self.add_tasks({0x010: self._disable, 0x014: self._sample_rssi, 0x018: _nothing})
        self.add_tasks({0x01C: self._start_counting, 0x020: self._stop_counting})
        sense = partial(wiring.gaps.note, "the radio's energy detection and clear-channel assessment")
        self.add_tasks({0x024: sense, 0x028: _nothing, 0x02C: sense, 0x030: _nothing})
        for bit, event, task in (
            (0, _READY, self._start),
            (1, _END, self._disable),
            (2, _DISABLED, transmit),
            (3, _DISABLED, receive),
            (4, _ADDRESS, self._sample_rssi),
            (5, _END, self._start),
            (6, _ADDRESS, self._start_counting),
            (18, _TXREADY, self._start),
            (19, _RXREADY, self._start),
            (20, _END, self._disable),  # PHYEND comes with END, except on the coded PHY
            (21, _END, self._start),
        ):
            self.add_shortcut(bit, event, task)
        self.readers |= {_STATE: lambda: int(self._state), _RXCRC: self._read_crc}
        self.writers[_BCC] = self._write_bit_count
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._drop_packet()
        self._switch_off()
        self._received: Packet | None = None
        self._last_bit: int | None = None  # on the air, while an inter-frame space may count from it
        self._rate_mbps = 1

    def on_ticks(self) -> tuple[int, int]:
        """How long it has been on to receive and to transmit, ramping included. A reset keeps these."""
        if self._state is not State.DISABLED:
            now = self.timeline.now()
            self._on_ticks[self._state >= State.TXRU] += now - self._on_since
            self._on_since = now
        return self._on_ticks[0], self._on_ticks[1]

    def _enable(self, ramping: State) -> None:
        if self._state is not State.DISABLED or not self.values[_POWER]:
            return
        values, now = self.values, self.timeline.now()
        self._state, self._on_since = ramping, now
        self._mode, self._frequency_mhz = values[form.MODE] & 0xF, form.frequency_mhz(values)
        self._rate_mbps = form.RATE_MBPS_BY_MODE.get(self._mode, 1)
        keeps_space = values[SHORTS] & _END_DISABLE and values[SHORTS] & _DISABLED_ENABLE
        if values[_MODECNF0] & 1:
            ready = now + _FAST_RAMP
        else:
            ready = now + (_RAMP_WITH_TIFS if keeps_space and self._last_bit is None else _RAMP)
        if keeps_space and self._last_bit is not None:
            lead = _TX_DELAY[self._rate_mbps] if ramping is State.TXRU else _RX_OPENS_EARLY
            ready = max(ready, self._last_bit + (values[_TIFS] & 0x3FF) * TICKS_PER_US - lead)
        self._then(ready, self._ready)

    def _ready(self) -> None:
        self._state = State(self._state + 1)
        second = _TXREADY if self._state is State.TXIDLE else _RXREADY
        self.raise_event(_READY)
        self.raise_event(second)

    def _start(self) -> None:
        if self._state is not State.TXIDLE and self._state is not State.RXIDLE:
            return
        values = self.values
        try:
            rate = form.rate_mbps(self._mode)
            self._layout = form.layout_of(values[form.PCNF0], values[form.PCNF1])
        except Unsupported as lack:  # noted here, since a shortcut or the PPI may be what starts it
            self.wiring.gaps.note(str(lack))
            return
        self._pointer, self._started = values[_PACKETPTR], self.timeline.now()
        self._state, self._last_bit = State(self._state + 1), None
        if self._state is State.TX:
            self._then(self._started + _TX_DELAY[rate] + address_ticks(rate) - _TX_EVENT_LEAD, self._transmit)

    def _transmit(self) -> None:
        """DMA reads the packet as it goes out, so firmware and CCM have until the address is sent."""
        values, rate, memory = self.values, self._rate_mbps, self.wiring.memory
        ram = memory.data_ram(self._pointer, 1) and memory.ram[self._pointer & 0xFF_FFFF :]
        packet = self._packet = Packet(
            self._started + _TX_DELAY[rate],
            self._frequency_mhz,
            rate,
            form.access_address(values, values[_TXADDRESS] & 7),
            self._layout.to_air(ram if ram and len(ram) > HEADER_BYTES else memoryview(bytes(3))),
            form.crc_init(values),
            form.whitening(values),
            power_dbm=(values[_TXPOWER] + 128 & 0xFF) - 128,
        )
        self.air.send(packet)
        self._address(len(packet.pdu))

    def _hear(self, packet: Packet) -> None:
        if self._state is not State.RX or self._packet is not None or packet.lost:
            return
        is_tuned = (packet.frequency_mhz, packet.rate_mbps) == (self._frequency_mhz, self._rate_mbps)
        if not is_tuned or self._started > packet.start + _PREAMBLE_MAY_BE_MISSED:
            return
        values = self.values
        for logical in range(8):
            is_enabled = values[_RXADDRESSES] >> logical & 1
            if is_enabled and form.access_address(values, logical) == packet.access_address:
                values[_RXMATCH], self._packet = logical, packet
                self._then(packet.address_end + _RX_DELAY[packet.rate_mbps], partial(self._receive, packet))
                return

    def _receive(self, packet: Packet) -> None:
        """The whole packet is put in RAM at once, so whatever part firmware looks at early is there."""
        layout, data = self._layout, self._layout.to_ram(packet.pdu)
        if (buffer := self.wiring.memory.data_ram(self._pointer, len(data))) is not None:
            buffer[:] = data
        self.values[_PDUSTAT] = int(layout.payload_bytes(packet.pdu) > layout.max_payload_bytes)
        pdu_bytes = HEADER_BYTES + len(data) - layout.ram_header_bytes
        self._is_intact = pdu_bytes == len(packet.pdu) and packet.is_intact(
            form.whitening(self.values), form.crc_init(self.values)
        )
        if pdu_bytes >= HEADER_BYTES + _DEVICE_ADDRESS_BYTES:
            delay = (HEADER_BYTES + _DEVICE_ADDRESS_BYTES) * byte_ticks(self._rate_mbps)
            self.timeline.set_alarm(self._match_device, self.timeline.now() + delay)
        self._address(pdu_bytes)

    def _address(self, pdu_bytes: int) -> None:
        self._then(self.timeline.now() + pdu_bytes * byte_ticks(self._rate_mbps), self._payload)
        self.raise_event(_ADDRESS)

    def _match_device(self) -> None:
        assert self._packet is not None
        index = form.matching_device(self.values, self._packet.pdu)
        if index is not None:
            self.values[_DAI] = index
        self.raise_event(_DEVMISS if index is None else _DEVMATCH)

    def _payload(self) -> None:
        self._then(self.timeline.now() + CRC_BYTES * byte_ticks(self._rate_mbps), self._end)
        self.raise_event(_PAYLOAD)

    def _end(self) -> None:
        packet, self._packet, now = self._packet, None, self.timeline.now()
        self._stop_counting()
        if self._state is State.TX:
            self._state, self._last_bit = State.TXIDLE, now + _TX_EVENT_LEAD
        else:
            self._state, self._last_bit = State.RXIDLE, now - _RX_DELAY[self._rate_mbps]
            self._received, self.values[_CRCSTATUS] = packet, int(self._is_intact)
            self.raise_event(_CRCOK if self._is_intact else _CRCERROR)
        if not self.values[SHORTS] & _END_DISABLE:
            self._last_bit = None
        self.raise_event(_PHYEND)
        self.raise_event(_END)

    def _stop(self) -> None:
        if self._state is State.TX or self._state is State.RX:
            self._drop_packet()
            self._state = State(self._state - 1)

    def _disable(self) -> None:
        state, now = self._state, self.timeline.now()
        if state is State.DISABLED:
            self._disabled()
        elif state is not State.TXDISABLE and state is not State.RXDISABLE:
            self._drop_packet()
            if state >= State.TXRU:
                self._state, ticks = State.TXDISABLE, _TX_RAMP_DOWN[self._rate_mbps]
            else:
                self._state, ticks = State.RXDISABLE, _RX_RAMP_DOWN
            self._then(now + ticks, self._disabled)

    def _disabled(self) -> None:
        self._switch_off()
        self.raise_event(_DISABLED)
        self._last_bit = None

    def _switch_off(self) -> None:
        self.on_ticks()
        self._state = State.DISABLED

    def _drop_packet(self) -> None:
        if self._state is State.TX and self._packet is not None:
            self._packet.damaged = True
        self._packet = None
        self.timeline.cancel(self._step)
        self.timeline.cancel(self._match_device)
        self._stop_counting()

    def _then(self, tick: int, action: Action) -> None:
        self._next_step = action
        self.timeline.set_alarm(self._step, tick)

    def _step(self) -> None:
        self._next_step()

    def _sample_rssi(self) -> None:
        level_dbm = _NOISE_DBM if self._packet is None else self._packet.power_dbm - PATH_LOSS_DB
        self.values[_RSSISAMPLE] = -level_dbm
        self.raise_event(_RSSIEND)

    def _start_counting(self) -> None:
        if self._packet is not None and self._counting_since is None:
            self._counting_since = self.timeline.now()
            self._write_bit_count(self.values[_BCC])

    def _stop_counting(self) -> None:
        self._counting_since = None
        self.timeline.cancel(self._count_reached)

    def _write_bit_count(self, bits: int) -> None:
        self.values[_BCC] = bits
        if self._counting_since is not None:
            self.timeline.cancel(self._count_reached)
            tick = self._counting_since + bits * TICKS_PER_US // self._rate_mbps
            if tick >= self.timeline.now():
                self.timeline.set_alarm(self._count_reached, tick)

    def _count_reached(self) -> None:
        self.raise_event(_BCMATCH)

    def _read_crc(self) -> int:
        if self._received is None:
            return 0
        sent = crc(self._received.pdu, self._received.crc_init or 0)
        return reverse_bits(int.from_bytes(sent, "little"), 8 * CRC_BYTES)


def _nothing() -> None:
    """Stops what is over at once here, or never started."""
