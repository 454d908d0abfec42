"""Which channel a connection event uses (section 4.5.8). This central uses all 37, so none is remapped."""

import random

from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS, reverse_bits

DATA_CHANNELS = 37
_REVERSED = [reverse_bits(byte, 8) for byte in range(256)]


def by_algorithm_1(hop: int, event: int) -> int:
    """`event` does not wrap as the event counter does."""
    return hop * (event + 1) % DATA_CHANNELS


def by_algorithm_2(access_address: int, event: int) -> int:
    identifier = (access_address >> 16 ^ access_address) & 0xFFFF
    state = event & 0xFFFF ^ identifier
    for _ in range(3):
        state = (17 * (_REVERSED[state >> 8] << 8 | _REVERSED[state & 0xFF]) + identifier) & 0xFFFF
    return (state ^ identifier) % DATA_CHANNELS


def new_access_address(source: random.Random) -> int:
    """One that a receiver can lock on to (section 2.1.2)."""
    while True:
        address = source.getrandbits(32)
        bits, changes = f"{address:032b}", (address ^ address >> 1) & 0x7FFF_FFFF
        if (
            "0" * 7 not in bits
            and "1" * 7 not in bits
            and (address ^ ADVERTISING_ADDRESS).bit_count() > 1
            and len(set(address.to_bytes(4))) > 1
            and changes.bit_count() <= 24
            and (changes >> 26).bit_count() >= 2
        ):
            return address
