"""CCM, which encrypts packets, and AAR, which resolves private addresses. They share one page."""

from ppgrig.virtual.air.cipher import MIC_BYTES, PacketCipher
from ppgrig.virtual.air.packet import HEADER_BYTES, TICKS_PER_US, byte_ticks
from ppgrig.virtual.nrf52.crypto import encrypt_block
from ppgrig.virtual.nrf52.peripheral import ENABLE, SHORTS, Peripheral, Wiring

_CCM, _AAR = 2, 3  # values of ENABLE
_STATUS, _SCRATCHPTR, _MAXPACKETSIZE, _RATEOVERRIDE = 0x400, 0x514, 0x518, 0x51C
_ENDKSGEN, _ENDCRYPT, _MODE, _CNFPTR, _INPTR, _OUTPTR = 0x100, 0x104, 0x504, 0x508, 0x50C, 0x510
_END, _RESOLVED, _NOTRESOLVED, _NIRK, _IRKPTR, _ADDRPTR = 0x100, 0x104, 0x108, 0x504, 0x508, 0x510
_DECRYPT, _TWO_MBPS, _LONG_PACKETS = 1, 1 << 16, 1 << 24
_RAM_HEADER_BYTES, _KEY_BYTES, _CONFIGURATION_BYTES = 3, 16, 33
_TICKS_PER_IRK = 6 * TICKS_PER_US


class CcmAar(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        zeroed = (SHORTS, _STATUS, ENABLE, _CNFPTR, _INPTR, _OUTPTR, _SCRATCHPTR, _RATEOVERRIDE)
        settings = dict.fromkeys(zeroed, 0) | {_MODE: 1, _MAXPACKETSIZE: 251}
        super().__init__(wiring, base, (_END, _RESOLVED, _NOTRESOLVED), settings)
        self.add_tasks({0x000: self._start, 0x004: self._crypt, 0x008: self._stop, 0x00C: lambda: None})
        self.add_shortcut(0, _ENDKSGEN, self._crypt)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._configuration = bytes(_CONFIGURATION_BYTES)

    def _start(self) -> None:
        if self.values[ENABLE] & 3 == _CCM:
            self._configuration = self._read(self.values[_CNFPTR], _CONFIGURATION_BYTES)
            self.raise_event(_ENDKSGEN)
        elif self.values[ENABLE] & 3 == _AAR:
            self._resolve()

    def _stop(self) -> None:
        self.timeline.cancel(self._decrypted)
        self.timeline.cancel(self._resolved)

    def _crypt(self) -> None:
        """Decryption keeps pace with the radio, which has yet to receive most of the packet."""
        values, configuration = self.values, self._configuration
        if values[ENABLE] & 3 != _CCM:
            return
        header, length, spare = self._read(values[_INPTR], _RAM_HEADER_BYTES)
        length &= 0xFF if values[_MODE] & _LONG_PACKETS else 0x1F
        payload, self._is_authentic = self._read(values[_INPTR] + _RAM_HEADER_BYTES, length), True
        if length:
            cipher = PacketCipher(configuration[:_KEY_BYTES], configuration[25:])
            nonce = int.from_bytes(configuration[16:24], "little"), bool(configuration[24] & 1)
            if values[_MODE] & _DECRYPT:
                payload, self._is_authentic = cipher.decrypt(header, payload, *nonce)
            else:
                payload = cipher.encrypt(header, payload[: 0xFF - MIC_BYTES], *nonce)
        result = bytes((header, len(payload), spare)) + payload
        if (buffer := self.wiring.memory.data_ram(values[_OUTPTR], len(result))) is not None:
            buffer[:] = result
        if values[_MODE] & _DECRYPT:
            ticks = (HEADER_BYTES + length) * byte_ticks(2 if values[_MODE] & _TWO_MBPS else 1)
            self.timeline.set_alarm(self._decrypted, self.timeline.now() + ticks)
        else:
            self.raise_event(_ENDCRYPT)

    def _decrypted(self) -> None:
        self.values[_STATUS] = int(self._is_authentic)
        self.raise_event(_ENDCRYPT)

    def _resolve(self) -> None:
        """Core specification, volume 3, part H, section 2.2.2."""
        address = self._read(self.values[_ADDRPTR] + _RAM_HEADER_BYTES, 6)[::-1]
        block, count = address[:3].rjust(_KEY_BYTES, b"\0"), self.values[_NIRK] & 0x1F
        keys = (self._read(self.values[_IRKPTR] + _KEY_BYTES * index, _KEY_BYTES) for index in range(count))
        matches = (index for index, key in enumerate(keys) if encrypt_block(key, block)[-3:] == address[3:])
        self._match = next(matches, None)
        tried = count if self._match is None else self._match + 1
        self.timeline.set_alarm(self._resolved, self.timeline.now() + tried * _TICKS_PER_IRK)

    def _resolved(self) -> None:
        if self._match is not None:
            self.values[_STATUS] = self._match
        self.raise_event(_NOTRESOLVED if self._match is None else _RESOLVED)
        self.raise_event(_END)

    def _read(self, address: int, size: int) -> bytes:
        return bytes(self.wiring.memory.data_ram(address, size) or size)
