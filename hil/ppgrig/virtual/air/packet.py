"""A BLE packet on the air. Core specification, volume 6, part B, section 2.1."""

from dataclasses import dataclass
from functools import cache

from ppgrig.virtual.timeline import TICKS_PER_S

TICKS_PER_US = TICKS_PER_S // 1_000_000
IFS_TICKS = 150 * TICKS_PER_US
ADVERTISING_ADDRESS, ADVERTISING_CRC_INIT = 0x8E89_BED6, 0x55_5555
ADVERTISING_CHANNELS = (37, 38, 39)
CRC_POLYNOMIAL, CRC_BYTES, HEADER_BYTES = 0x65B, 3, 2

# By channel index. The advertising channels lie at both ends of the band and in its middle.
FREQUENCY_MHZ = (*range(2404, 2426, 2), *range(2428, 2480, 2), 2402, 2426, 2480)
_ADDRESS_BYTES = 4


@dataclass(slots=True)
class Packet:
    start: int  # the tick of the preamble's first bit
    frequency_mhz: int
    rate_mbps: int
    access_address: int
    pdu: bytes
    crc_init: int | None  # None where the sender's CRC is not BLE's
    whitening: int | None  # the seed, which BLE sets to the channel index
    power_dbm: int = 0
    from_central: bool = False
    lost: bool = False  # the receiver does not notice it
    damaged: bool = False  # the receiver finds a bad CRC
    decrypted: bytes | None = None  # filled in by the central, for the capture

    @property
    def address_end(self) -> int:
        return self.start + address_ticks(self.rate_mbps)

    @property
    def end(self) -> int:
        return self.address_end + (len(self.pdu) + CRC_BYTES) * byte_ticks(self.rate_mbps)

    def is_on(self, channel: int, rate_mbps: int, access_address: int) -> bool:
        return (
            self.access_address == access_address
            and self.frequency_mhz == FREQUENCY_MHZ[channel]
            and self.rate_mbps == rate_mbps
        )

    def is_intact(self, whitening: int | None, crc_init: int | None) -> bool:
        """Whether a receiver with these settings finds the CRC right."""
        return (
            not self.damaged
            and (self.whitening, self.crc_init) == (whitening, crc_init)
            and len(self.pdu) >= HEADER_BYTES
            and len(self.pdu) == HEADER_BYTES + self.pdu[1]
        )


def byte_ticks(rate_mbps: int) -> int:
    return 8 * TICKS_PER_US // rate_mbps


def address_ticks(rate_mbps: int) -> int:
    """The preamble, which lasts 8 us at either rate, and the access address."""
    return 8 * TICKS_PER_US + _ADDRESS_BYTES * byte_ticks(rate_mbps)


def crc(pdu: bytes, init: int) -> bytes:
    """The three bytes that follow the PDU."""
    table, state = _crc_table(), reverse_bits(init, 24)
    for byte in pdu:
        state = state >> 8 ^ table[(state ^ byte) & 0xFF]
    return state.to_bytes(CRC_BYTES, "little")


def reverse_bits(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)


@cache
def _crc_table() -> list[int]:
    polynomial, table = reverse_bits(CRC_POLYNOMIAL, 24), []
    for state in range(256):
        for _ in range(8):
            state = state >> 1 ^ (polynomial if state & 1 else 0)
        table.append(state)
    return table
