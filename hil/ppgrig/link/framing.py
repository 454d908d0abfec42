"""Frames: COBS around a body and its CRC-32, between zeros. See docs/link-protocol.md."""

import zlib

from cobs import cobs

_CRC_BYTES = 4
_LONGEST_FRAME_BYTES = 4096


def encode_frame(body: bytes) -> bytes:
    encoded: bytes = cobs.encode(body + _crc(body))
    return b"\0" + encoded + b"\0"


class FrameDecoder:
    """Finds the whole frames in a stream that arrives in pieces, and counts the damaged ones."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, unfinished = (self._unfinished + data).split(b"\0")
        self._unfinished = unfinished[: _LONGEST_FRAME_BYTES + 1]
        bodies = [_decode(frame) for frame in frames if frame]
        self.bad_frames += bodies.count(b"")
        return [body for body in bodies if body]


def _decode(frame: bytes) -> bytes:
    """The body, or nothing if it is damaged."""
    try:
        decoded: bytes = cobs.decode(frame)
    except cobs.DecodeError:
        return b""
    body, crc = decoded[:-_CRC_BYTES], decoded[-_CRC_BYTES:]
    return body if crc == _crc(body) and len(frame) <= _LONGEST_FRAME_BYTES else b""


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
