"""What RADIO's registers say about a packet: its channel, its address, and its layout in RAM."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.virtual.air.packet import CRC_BYTES, CRC_POLYNOMIAL
from ppgrig.virtual.errors import Unsupported

FREQUENCY, MODE, PCNF0, PCNF1 = 0x508, 0x510, 0x514, 0x518
_BASE0, _BASE1, _PREFIX0, _CRCCNF, _CRCPOLY, _CRCINIT = 0x51C, 0x520, 0x524, 0x534, 0x538, 0x53C
_DATAWHITEIV, _DAB, _DAP, _DACNF = 0x554, 0x600, 0x620, 0x640

RATE_MBPS_BY_MODE = {3: 1, 4: 2}
_OTHER_MODES = {5: "the coded PHY", 6: "the coded PHY", 15: "IEEE 802.15.4"}
_BIG_ENDIAN, _WHITEN, _S1_IN_RAM, _CRC_IN_LENGTH = 1 << 24, 1 << 25, 1 << 20, 1 << 26
_BLE_CRC = CRC_BYTES | 1 << 8  # it leaves out the address

Registers = Mapping[int, int]


@dataclass(frozen=True)
class Layout:
    """On the air S0, LENGTH and S1 share BLE's two header bytes. In RAM each has a byte of its own."""

    length_bits: int
    ram_header_bytes: int
    max_payload_bytes: int

    def to_air(self, ram: memoryview) -> bytes:
        length = ram[1] & (1 << self.length_bits) - 1
        second = (length | ram[2] << self.length_bits) & 0xFF
        payload = ram[self.ram_header_bytes :][: min(length, self.max_payload_bytes)]
        return bytes((ram[0], second)) + payload

    def payload_bytes(self, pdu: bytes) -> int:
        """As many as the header claims."""
        return pdu[1] & (1 << self.length_bits) - 1

    def to_ram(self, pdu: bytes) -> bytes:
        length = self.payload_bytes(pdu)
        header = bytes((pdu[0], length, pdu[1] >> self.length_bits))[: self.ram_header_bytes]
        return header + pdu[2 : 2 + min(length, self.max_payload_bytes)]


@lru_cache(maxsize=64)
def layout_of(pcnf0: int, pcnf1: int) -> Layout:
    length_bits, s0_bytes, s1_bits = pcnf0 & 0xF, pcnf0 >> 8 & 1, pcnf0 >> 16 & 0xF
    static_bytes, base_address_bytes = pcnf1 >> 8 & 0xFF, pcnf1 >> 16 & 7
    is_ble = (s0_bytes, length_bits + s1_bits, static_bytes, base_address_bytes) == (1, 8, 0, 3)
    if not is_ble or pcnf1 & _BIG_ENDIAN or pcnf0 & _CRC_IN_LENGTH:
        raise Unsupported(f"radio packets other than BLE's (PCNF0 = 0x{pcnf0:X}, PCNF1 = 0x{pcnf1:X})")
    return Layout(length_bits, 3 if s1_bits or pcnf0 & _S1_IN_RAM else 2, pcnf1 & 0xFF)


def rate_mbps(mode: int) -> int:
    if mode not in RATE_MBPS_BY_MODE:
        raise Unsupported(f"{_OTHER_MODES.get(mode, 'a proprietary mode')} on the radio")
    return RATE_MBPS_BY_MODE[mode]


def frequency_mhz(values: Registers) -> int:
    return (2360 if values[FREQUENCY] & 0x100 else 2400) + (values[FREQUENCY] & 0x7F)


def access_address(values: Registers, logical: int) -> int:
    prefix = values[_PREFIX0 + (logical & 4)] >> 8 * (logical & 3) & 0xFF
    return prefix << 24 | values[_BASE1 if logical else _BASE0] >> 8


def crc_init(values: Registers) -> int | None:
    """The polynomial's lowest bit is wired to one."""
    is_ble = values[_CRCCNF] & 0x303 == _BLE_CRC and values[_CRCPOLY] & 0xFF_FFFF | 1 == CRC_POLYNOMIAL
    return values[_CRCINIT] & 0xFF_FFFF if is_ble else None


def whitening(values: Registers) -> int | None:
    return values[_DATAWHITEIV] & 0x3F if values[PCNF1] & _WHITEN else None


def matching_device(values: Registers, pdu: bytes) -> int | None:
    """Which of the eight listed device addresses the payload starts with."""
    heard = int.from_bytes(pdu[2:8], "little"), pdu[0] >> 6 & 1
    for index in range(8):
        if values[_DACNF] >> index & 1:
            address = (values[_DAP + 4 * index] & 0xFFFF) << 32 | values[_DAB + 4 * index]
            if heard == (address, values[_DACNF] >> 8 + index & 1):
                return index
    return None
