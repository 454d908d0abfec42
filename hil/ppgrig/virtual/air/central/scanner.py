"""Scanning and initiating, on the three advertising channels (sections 4.4.3 and 4.4.4)."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ppgrig.virtual.air.central.antenna import Antenna
from ppgrig.virtual.air.packet import (
    ADVERTISING_ADDRESS,
    ADVERTISING_CHANNELS,
    ADVERTISING_CRC_INIT,
    FREQUENCY_MHZ,
    IFS_TICKS,
    TICKS_PER_US,
    Packet,
)

_DWELL_TICKS = 60_000 * TICKS_PER_US
_SELECTS_CHANNELS_BY_2, _SENDER_IS_RANDOM, _TARGET_IS_RANDOM = 1 << 5, 1 << 6, 1 << 7
_ADDRESS_BYTES, _LONGEST_PAYLOAD_BYTES = 6, 37


class PduType(enum.IntEnum):
    ADV_IND = 0
    ADV_DIRECT_IND = 1
    ADV_NONCONN_IND = 2
    SCAN_REQ = 3
    SCAN_RSP = 4
    CONNECT_IND = 5
    ADV_SCAN_IND = 6
    ADV_EXT_IND = 7


@dataclass(frozen=True)
class DeviceAddress:
    octets: bytes  # least significant first
    is_random: bool


@dataclass(frozen=True)
class Advertisement:
    type: PduType
    sender: DeviceAddress
    data: bytes
    power_dbm: int
    supports_algorithm_2: bool


@dataclass(frozen=True)
class Initiation:
    peer: DeviceAddress
    link_data: bytes  # the end of the CONNECT_IND
    on_sent: Callable[[Advertisement, int], None]  # told the tick at which the CONNECT_IND ends


class Scanner:
    """It sets no alarm until it hears something, so an empty band costs no time."""

    def __init__(self, antenna: Antenna, report: Callable[[Advertisement], None]) -> None:
        self._antenna, self._report = antenna, report
        self.address = DeviceAddress(bytes(_ADDRESS_BYTES), is_random=False)
        self.is_scanning = self.is_active = False
        self.initiation: Initiation | None = None
        self._asked_on: int | None = None  # the channel of a scan request, until its answer is due

    def hear(self, packet: Packet) -> None:
        if packet.lost or not (self.is_scanning or self.initiation):
            return
        is_answer = self._asked_on is not None and self._antenna.is_answered_by(packet)
        channel = self._asked_on if is_answer else None
        channel = channel or ADVERTISING_CHANNELS[packet.start // _DWELL_TICKS % len(ADVERTISING_CHANNELS)]
        if packet.is_on(channel, 1, ADVERTISING_ADDRESS):
            self._antenna.at(packet.end, partial(self._take, packet, channel, is_answer))

    def _take(self, packet: Packet, channel: int, is_answer: bool) -> None:
        self._asked_on = None
        heard = parse_advertisement(packet) if packet.is_intact(channel, ADVERTISING_CRC_INIT) else None
        if heard is None or is_answer != (heard.type is PduType.SCAN_RSP):
            return
        if heard.type is PduType.ADV_DIRECT_IND and heard.data != self.address.octets:
            return
        if self.is_scanning:
            self._report(heard)
        initiation, start = self.initiation, packet.end + IFS_TICKS
        if initiation and initiation.peer == heard.sender and heard.type <= PduType.ADV_DIRECT_IND:
            self.initiation = None
            kind = PduType.CONNECT_IND | _SELECTS_CHANNELS_BY_2 * heard.supports_algorithm_2
            request = self._request(start, channel, kind, heard.sender, initiation.link_data)
            self._antenna.send(request, partial(initiation.on_sent, heard, request.end))
        elif self.is_scanning and self.is_active and heard.type in (PduType.ADV_IND, PduType.ADV_SCAN_IND):
            self._asked_on = channel
            self._antenna.send(self._request(start, channel, PduType.SCAN_REQ, heard.sender))

    def _request(self, start: int, channel: int, kind: int, peer: DeviceAddress, tail: bytes = b"") -> Packet:
        header = kind | _SENDER_IS_RANDOM * self.address.is_random | _TARGET_IS_RANDOM * peer.is_random
        payload = self.address.octets + peer.octets + tail
        pdu = bytes((header, len(payload))) + payload
        return Packet(
            start, FREQUENCY_MHZ[channel], 1, ADVERTISING_ADDRESS, pdu, ADVERTISING_CRC_INIT, channel
        )


def parse_advertisement(packet: Packet) -> Advertisement | None:
    header, payload = packet.pdu[0], packet.pdu[2:]
    kind = header & 0xF
    is_legacy = kind < PduType.ADV_EXT_IND and kind not in (PduType.SCAN_REQ, PduType.CONNECT_IND)
    if not (is_legacy and _ADDRESS_BYTES <= len(payload) <= _LONGEST_PAYLOAD_BYTES):
        return None
    return Advertisement(
        PduType(kind),
        DeviceAddress(payload[:_ADDRESS_BYTES], bool(header & _SENDER_IS_RANDOM)),
        payload[_ADDRESS_BYTES:],
        packet.power_dbm,
        bool(header & _SELECTS_CHANNELS_BY_2),
    )
