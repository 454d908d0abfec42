"""Measures how fast a PPK2's stream is decoded and summed, and that an hour of it needs no more memory.

The current is a sleeping chip with LED pulses, so the kit switches range 256 times a second.

    python -m benchmarks.ppk2_decoding
"""

import sys
import time
import tracemalloc

import numpy as np

from ppgrig.power.ppk2_stream import RATE_HZ, Ppk2Decoder, parse_metadata
from ppgrig.power.summary import CurrentSummary
from tests.power.ppk2_model import METADATA, encode

SPEED_TARGET = 20
GROWTH_TARGET_BYTES = 1_000_000
READ_BYTES = 4096  # what one read of a Linux serial port gives at most
LOOP_S = 4  # a whole number of turns of the kit's sample counter


def decode(stream: bytes, duration_s: int, read_bytes: int) -> None:
    decoder, summary = Ppk2Decoder(parse_metadata(METADATA), 3.0), CurrentSummary()
    for _ in range(duration_s // LOOP_S):
        for start in range(0, len(stream), read_bytes):
            summary.add_samples(decoder.decode(stream[start : start + read_bytes]), RATE_HZ)


def peak_bytes(stream: bytes, duration_s: int) -> int:
    tracemalloc.start()
    decode(stream, duration_s, 16 * READ_BYTES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> int:
    t_s = np.arange(LOOP_S * RATE_HZ) / RATE_HZ
    stream = encode(np.where(t_s % (1 / 128) < 0.0003, 13e-3, 4e-6))
    started_s = time.perf_counter()
    decode(stream, 120, READ_BYTES)
    speed = 120 / (time.perf_counter() - started_s)
    minute_bytes, hour_bytes = peak_bytes(stream, 60), peak_bytes(stream, 3600)
    print(f"Decoding: {speed:.0f} times real time (target {SPEED_TARGET})")
    print(f"Peak memory: {minute_bytes / 1e6:.1f} MB for a minute, {hour_bytes / 1e6:.1f} MB for an hour")
    return int(speed < SPEED_TARGET or hour_bytes - minute_bytes > GROWTH_TARGET_BYTES)


if __name__ == "__main__":
    sys.exit(main())
