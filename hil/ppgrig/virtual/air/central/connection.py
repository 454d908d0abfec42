"""A connection's events: timing, channels, acknowledgement and supervision (section 4.5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bumble.hci import HCI_ErrorCode as Reason

from ppgrig.virtual.air.central.antenna import Antenna
from ppgrig.virtual.air.central.link import LLID_CONTINUATION, UNIT_TICKS, Link, Pdu
from ppgrig.virtual.air.central.procedures import Procedures
from ppgrig.virtual.air.packet import FREQUENCY_MHZ, IFS_TICKS, TICKS_PER_US, Packet, address_ticks

_NESN, _SN, _MORE_DATA, _LLID = 1 << 2, 1 << 3, 1 << 4, 3
_EVENTS_TO_ESTABLISH = 6
_LONGEST_EXCHANGE_TICKS = 2 * (2120 * TICKS_PER_US + IFS_TICKS)
_EMPTY = Pdu(LLID_CONTINUATION, b"")


@dataclass(frozen=True)
class Channel:
    """What tells this connection's packets from any other's."""

    access_address: int
    crc_init: int
    of_event: Callable[[int], int]


class Connection:
    def __init__(
        self, antenna: Antenna, channel: Channel, link: Link, procedures: Procedures, anchor: int
    ) -> None:
        self._antenna, self._channel, self.link, self.procedures = antenna, channel, link, procedures
        self._anchor = self._last_heard = anchor
        self._is_established = False
        self._sn = self._nesn = 0
        self._unacknowledged: Pdu | None = None
        self._on_air = b""  # that PDU's payload as it is sent, and sent again
        self._index = channel.of_event(0)
        self._has_more = False
        self._plan(anchor, self._open_event)

    def close(self) -> None:
        self._antenna.close()

    def hear(self, packet: Packet) -> None:
        link, channel = self.link, self._channel
        if packet.access_address != channel.access_address or len(packet.pdu) < 2:
            return
        header, payload = packet.pdu[0], packet.pdu[2:]
        clear = link.security.peek(header, payload, is_new=bool(header & _SN) == self._nesn)
        if clear is not None and clear is not payload:
            packet.decrypted = bytes((header, len(clear))) + clear
        is_tuned = packet.is_on(self._index, link.rx_mbps, channel.access_address)
        if is_tuned and not packet.lost and self._antenna.is_answered_by(packet):
            self._antenna.at(packet.end, partial(self._take, packet, clear))

    def _plan(self, start: int, action: Callable[[int], None]) -> None:
        # At either rate, since a change of PHY may come between.
        self._antenna.at(start + address_ticks(2), partial(action, start))

    def _next_event(self) -> None:
        self._plan(self._anchor + self.link.parameters.interval * UNIT_TICKS, self._advance)

    def _advance(self, anchor: int) -> None:
        self._anchor = anchor
        self.link.event += 1
        self._open_event(anchor)

    def _open_event(self, anchor: int) -> None:
        link = self.link
        if not self._is_established and link.event >= _EVENTS_TO_ESTABLISH:
            link.end(Reason.CONNECTION_FAILED_TO_BE_ESTABLISHED_ERROR)
        elif anchor - self._last_heard >= link.parameters.timeout * 8 * UNIT_TICKS:
            link.end(link.ending or Reason.CONNECTION_TIMEOUT_ERROR)
        elif self.procedures.event_begins(anchor):
            self._last_heard = anchor
        self._index = self._channel.of_event(link.event)
        self._transmit(anchor)

    def _transmit(self, start: int) -> None:
        link, channel = self.link, self._channel
        if link.has_ended:
            self._antenna.close()
            return
        pdu = self._unacknowledged
        if pdu is None:
            pdu = self._unacknowledged = self.procedures.next_pdu() or _EMPTY
            self._on_air = link.security.seal(pdu.llid, pdu.payload)
        self._has_more = self.procedures.has_more
        header = pdu.llid | _NESN * self._nesn | _SN * self._sn | _MORE_DATA * self._has_more
        packet = Packet(
            start,
            FREQUENCY_MHZ[self._index],
            link.tx_mbps,
            channel.access_address,
            bytes((header, len(self._on_air))) + self._on_air,
            channel.crc_init,
            self._index,
        )
        if len(self._on_air) != len(pdu.payload):
            packet.decrypted = bytes((header, len(pdu.payload))) + pdu.payload
        self._antenna.send(packet, self._sent)

    def _sent(self) -> None:
        if self.procedures.peer_reason is not None:  # that packet acknowledged its LL_TERMINATE_IND
            self.link.end(self.procedures.peer_reason)
        self._next_event()

    def _take(self, packet: Packet, clear: bytes | None) -> None:
        link, header = self.link, packet.pdu[0]
        self._is_established = True
        if not packet.is_intact(self._index, self._channel.crc_init):
            self._next_event()
            return
        self._last_heard, link.peer_power_dbm = packet.start, packet.power_dbm
        if bool(header & _NESN) != self._sn and (acknowledged := self._unacknowledged):
            self._sn, self._unacknowledged = self._sn ^ 1, None
            if acknowledged.on_acknowledged:
                acknowledged.on_acknowledged()
        if bool(header & _SN) == self._nesn:
            self._nesn ^= 1
            if clear is None:
                link.end(Reason.CONNECTION_TERMINATED_DUE_TO_MIC_FAILURE_ERROR)
            elif clear:
                link.security.count_received()
                self.procedures.receive(header & _LLID, clear)
        start = packet.end + IFS_TICKS
        has_time = start + _LONGEST_EXCHANGE_TICKS < self._anchor + link.parameters.interval * UNIT_TICKS
        if (self._has_more or header & _MORE_DATA) and has_time:
            self._plan(start, self._transmit)
        else:
            self._next_event()
