"""The random number generator, AES on one block, and a CryptoCell that is only there to be switched on."""

import random

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.peripheral import ENABLE, SHORTS, Peripheral, Wiring
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import TICKS_PER_S

_VALRDY, _CONFIG, _VALUE = 0x100, 0x504, 0x508
_ENDECB, _ERRORECB, _ECBDATAPTR = 0x100, 0x104, 0x504
_BLOCK_BYTES = 16

# Typical times, from the product specification.
_RNG_START_S, _RAW_BYTE_S, _UNBIASED_BYTE_S, _ECB_S = 128e-6, 30e-6, 120e-6, 7.2e-6


def encrypt_block(key: bytes, block: bytes) -> bytes:
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(block)


class Rng(Peripheral):
    """Seeded at power-on, so that a run repeats. It makes a byte only where one could be noticed."""

    skips_unawaited_events = True

    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__(wiring, base, (_VALRDY,), {SHORTS: 0, _CONFIG: 0})
        self._chance = random.Random(0)
        self.add_tasks({0x000: self._start, 0x004: self._stop})
        self.add_shortcut(0, _VALRDY, self._stop)
        self.add_replanned((SHORTS, _CONFIG))
        self.readers[_VALUE] = self._read_value
        self._value = 0
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._next_tick: int | None = None

    def reseed(self) -> None:
        self._chance.seed(0)

    def catch_up(self) -> None:
        now = self.timeline.now()
        if self._next_tick is not None and self._next_tick <= now:
            self._next_tick += ((now - self._next_tick) // self._byte_ticks + 1) * self._byte_ticks
            self._value = self._chance.getrandbits(8)

    def plan(self) -> None:
        if self._next_tick is not None and (self.is_awaited(_VALRDY) or self.values[SHORTS]):
            self.timeline.set_alarm(self._ring, self._next_tick)
        else:
            self.timeline.cancel(self._ring)

    def event_cleared(self, event: int) -> None:
        self.catch_up()
        self.plan()

    @property
    def _byte_ticks(self) -> int:
        return round((_UNBIASED_BYTE_S if self.values[_CONFIG] & 1 else _RAW_BYTE_S) * TICKS_PER_S)

    def _start(self) -> None:
        if self._next_tick is None:
            self._next_tick = self.timeline.now() + round(_RNG_START_S * TICKS_PER_S) + self._byte_ticks
            self.plan()

    def _stop(self) -> None:
        self.catch_up()
        self._next_tick = None
        self.plan()

    def _ring(self) -> None:
        self.catch_up()
        self.raise_event(_VALRDY)
        self.plan()

    def _read_value(self) -> int:
        self.catch_up()
        if self._next_tick is not None:
            self.timeline.holds_until(self._next_tick)
        return self._value


class Ecb(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__(wiring, base, (_ENDECB, _ERRORECB), {_ECBDATAPTR: 0})
        self.add_tasks({0x000: self._start, 0x004: self._stop})
        self._busy = False

    def reset(self) -> None:
        super().reset()
        self._busy = False

    def _start(self) -> None:
        self._busy = True
        self.timeline.set_alarm(self._finish, self.timeline.now() + round(_ECB_S * TICKS_PER_S))

    def _stop(self) -> None:
        if self._busy:
            self._busy = False
            self.timeline.cancel(self._finish)
            self.raise_event(_ERRORECB)

    def _finish(self) -> None:
        """The key, the clear text and the cipher text follow one another in RAM."""
        self._busy = False
        data = self.wiring.memory.data_ram(self.values[_ECBDATAPTR], 3 * _BLOCK_BYTES)
        if data is not None:
            key, clear = bytes(data[:_BLOCK_BYTES]), bytes(data[_BLOCK_BYTES : 2 * _BLOCK_BYTES])
            data[2 * _BLOCK_BYTES :] = encrypt_block(key, clear)
        self.raise_event(_ERRORECB if data is None else _ENDECB)


def cryptocell_switch(wiring: Wiring, base: int) -> RegisterPage:
    return RegisterPage({ENABLE: 0})


def cryptocell_engines(wiring: Wiring, base: int) -> RegisterPage:
    """Nordic's libraries look here at start-up. On reading zero they take the CryptoCell for absent."""

    def absent() -> int:
        wiring.gaps.note("the CryptoCell", Reliance.PROBED)
        return 0

    def used() -> int:
        wiring.gaps.note("the CryptoCell")
        return 0

    busy, identity = 0x910, 0x928
    page = RegisterPage({})
    page.readers |= dict.fromkeys(range(0, 0x1000, 4), used) | {busy: absent, identity: absent}
    return page
