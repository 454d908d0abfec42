"""The firmware's framing, compiled for the host, and the rig's, against the cobs and zlib libraries."""

import ctypes
import subprocess
import zlib

import pytest
from cobs import cobs
from hypothesis import example, given
from hypothesis import strategies as st

from ppgrig.files.shipped import shipped_folder
from ppgrig.link.framing import FrameDecoder, encode_frame

LONGEST_BODY = 712
bodies = st.binary(min_size=1, max_size=LONGEST_BODY) | st.builds(
    lambda byte, count: bytes([byte]) * count, st.integers(0, 255), st.integers(1, LONGEST_BODY)
)


class Decoder(ctypes.Structure):
    _fields_ = (
        ("state", ctypes.c_uint8 * 5),
        ("body", ctypes.c_uint8 * 717),
        ("canary", ctypes.c_uint8 * 64),
    )


@pytest.fixture(scope="module")
def c_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("frame") / "frame.so"
    source = shipped_folder("firmware") / "link" / "ppg_frame.c"
    subprocess.run(["gcc", "-shared", "-fPIC", "-O1", "-Wall", "-Werror", source, "-o", library], check=True)
    return ctypes.CDLL(str(library))


def decode_in_c(library, stream, piece_bytes):
    decoder, found = Decoder(), []
    for start in range(0, len(stream), piece_bytes):
        piece = stream[start : start + piece_bytes]
        buffer = ctypes.create_string_buffer(piece)
        cursor, end = ctypes.c_void_p(ctypes.addressof(buffer)), ctypes.addressof(buffer) + len(piece)
        while cursor.value < end:
            length = library.ppg_frame_decode(
                ctypes.byref(decoder), ctypes.byref(cursor), ctypes.c_void_p(end)
            )
            if length > 0:
                found.append(bytes(decoder.body[:length]))
    assert not any(decoder.canary)
    return found


def decode_in_python(stream, piece_bytes):
    decoder = FrameDecoder()
    pieces = (stream[start : start + piece_bytes] for start in range(0, len(stream), piece_bytes))
    return [body for piece in pieces for body in decoder.feed(piece)]


def test_a_frame_holds_the_published_check_value_of_crc_32():
    assert encode_frame(b"123456789") == b"\0\x0e123456789" + (0xCBF43926).to_bytes(4, "little") + b"\0"


@given(st.lists(bodies, max_size=4), st.integers(1, 300), st.binary(max_size=40))
@example([b"\1" * 250, b"\1" * 254, b"\1" * 254 + b"\0"], 255, b"")
def test_both_ends_decode_frames_that_come_in_any_pieces_after_noise(c_library, sent, piece_bytes, noise):
    stream = noise + b"".join(encode_frame(body) + bytes(len(body) % 3) for body in sent)
    assert decode_in_c(c_library, stream, piece_bytes) == sent
    assert decode_in_python(stream, piece_bytes) == sent


@given(st.binary(min_size=1, max_size=249))
@example(b"\1" * 249)
def test_the_firmware_encodes_what_the_libraries_decode(c_library, body):
    buffer = ctypes.create_string_buffer(b"??" + body, 300)
    length = c_library.ppg_frame_encode(buffer, ctypes.c_size_t(len(body)))
    before, frame, after = buffer.raw[:length].split(b"\0")
    assert before == after == b""
    assert cobs.decode(frame) == body + zlib.crc32(body).to_bytes(4, "little")


@given(bodies, st.data())
def test_a_damaged_frame_is_dropped_and_the_next_one_kept(c_library, body, data):
    frame = bytearray(encode_frame(body))
    place = data.draw(st.integers(1, len(frame) - 2))
    flipped = bytes([frame[place] ^ data.draw(st.integers(1, 255))])
    frame[place : place + 1] = data.draw(st.sampled_from([b"", flipped, frame[place : place + 1] * 2]))
    stream = bytes(frame) + encode_frame(b"next")
    assert decode_in_c(c_library, stream, 64) == decode_in_python(stream, 64) == [b"next"]


@pytest.mark.parametrize("length", [LONGEST_BODY + 1, 70_000])
def test_the_firmware_drops_a_frame_that_is_too_long_for_it(c_library, length):
    assert decode_in_c(c_library, encode_frame(b"\7" * length) + encode_frame(b"next"), 256) == [b"next"]


def test_a_stream_without_any_zero_counts_as_one_bad_frame():
    decoder = FrameDecoder()
    for _ in range(100):
        assert decoder.feed(b"boot text\r\n" * 100) == []
    assert decoder.feed(encode_frame(b"next")) == [b"next"]
    assert decoder.bad_frames == 1
