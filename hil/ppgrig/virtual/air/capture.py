"""pcap files that Wireshark decodes."""

import struct
from collections.abc import Callable
from typing import BinaryIO

from bumble.snoop import Snooper

from ppgrig.virtual.air.medium import PATH_LOSS_DB
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS, Packet, crc
from ppgrig.virtual.timeline import TICKS_PER_S

_NANOSECOND_MAGIC, _LONGEST_RECORD_BYTES = 0xA1B2_3C4D, 0xFFFF
_LE_LL_WITH_PHDR, _HCI_H4_WITH_PHDR = 256, 201  # link types
_DEWHITENED, _POWER_IS_VALID, _DECRYPTED, _CRC_IS_CHECKED, _CRC_IS_RIGHT = 0x1, 0x2, 0x8, 0x400, 0x800
_FROM_CENTRAL, _FROM_PERIPHERAL, _PHY_SHIFT = 2 << 7, 3 << 7, 14
_LOWEST_MHZ, _NS_PER_S = 2402, 1_000_000_000


class _Pcap:
    def __init__(self, file: BinaryIO, link_type: int) -> None:
        self._file = file
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _LONGEST_RECORD_BYTES, link_type))

    def write(self, t_s: float, record: bytes) -> None:
        stamp = divmod(max(round(t_s * _NS_PER_S), 0), _NS_PER_S)
        self._file.write(struct.pack("<4I", *stamp, len(record), len(record)) + record)


class AirCapture:
    """Every packet that either side sends, decrypted. One that did not get through has a bad CRC."""

    def __init__(self, file: BinaryIO, zero_tick: int) -> None:
        self._pcap, self._zero_tick = _Pcap(file, _LE_LL_WITH_PHDR), zero_tick

    def __call__(self, packet: Packet) -> None:
        flags = _DEWHITENED | _POWER_IS_VALID | packet.rate_mbps - 1 << _PHY_SHIFT
        flags |= _CRC_IS_CHECKED if packet.damaged else _CRC_IS_CHECKED | _CRC_IS_RIGHT
        if packet.access_address != ADVERTISING_ADDRESS:
            flags |= _FROM_CENTRAL if packet.from_central else _FROM_PERIPHERAL
        if packet.decrypted is not None:
            flags |= _DECRYPTED
        pdu = packet.decrypted or packet.pdu
        check = bytes(byte ^ packet.damaged for byte in crc(pdu, packet.crc_init or 0))
        channel = max(packet.frequency_mhz - _LOWEST_MHZ, 0) // 2
        power_dbm = max(packet.power_dbm - PATH_LOSS_DB, -128)
        header = struct.pack("<BbbBIHI", channel, power_dbm, 0, 0, 0, flags, packet.access_address)
        self._pcap.write((packet.start - self._zero_tick) / TICKS_PER_S, header + pdu + check)


class HciCapture(Snooper):
    """What a host and its controller say to each other, for a link that has no air."""

    def __init__(self, file: BinaryIO, now_s: Callable[[], float]) -> None:
        self._pcap, self._now_s = _Pcap(file, _HCI_H4_WITH_PHDR), now_s

    def snoop(self, hci_packet: bytes, direction: Snooper.Direction) -> None:
        self._pcap.write(self._now_s(), int(direction).to_bytes(4) + hci_packet)
