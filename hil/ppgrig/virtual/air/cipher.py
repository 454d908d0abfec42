"""The link layer's AES-CCM. Core specification, volume 6, part E."""

MIC_BYTES = 4
_AUTHENTICATED_HEADER_BITS = 0xE3  # all but NESN, SN and MD, which change when a packet is sent again
_COUNTER_BITS = 39


class PacketCipher:
    def __init__(self, session_key: bytes, iv: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers.aead import AESCCM

        self._ccm, self._iv = AESCCM(session_key, MIC_BYTES), iv

    def encrypt(self, header: int, payload: bytes, counter: int, from_central: bool) -> bytes:
        """The payload with its MIC."""
        count = counter % (1 << _COUNTER_BITS) | from_central << _COUNTER_BITS
        nonce = count.to_bytes(5, "little") + self._iv
        return self._ccm.encrypt(nonce, payload, bytes([header & _AUTHENTICATED_HEADER_BITS]))

    def decrypt(self, header: int, payload: bytes, counter: int, from_central: bool) -> tuple[bytes, bool]:
        """The clear payload, which hardware gives even if the MIC is wrong, and whether it is right."""
        # CCM is a stream cipher, so encrypting again undoes it.
        clear = self.encrypt(header, payload[:-MIC_BYTES], counter, from_central)[:-MIC_BYTES]
        return clear, bool(clear) and self.encrypt(header, clear, counter, from_central) == payload
