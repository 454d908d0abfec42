"""How much the readers take. Each limit is checked before the memory behind it is asked for."""

from typing import IO

from ppgrig.errors import InputError

MAX_FILE_BYTES = 2_500_000_000  # the largest PPG-DaLiA pickle is 1.7 GB
MAX_UNPACKED_BYTES = 1_000_000_000
MIN_DURATION_S = 4.0  # the shortest window of any shipped image
MAX_DURATION_S = 48 * 3600
MAX_SAMPLES = 50_000_000  # per channel: 24 hours at 500 Hz
MIN_RATE_HZ = 8.0  # twice the fastest pulse, 240 bpm
MAX_RATE_HZ = 10_000.0

_PIECE_BYTES = 1 << 20
_IN_ROWS_OF_NUMBERS = b'0123456789+-.,;eEnaN" \t\r\n\0'


def check_file_size(size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"its size, {size_bytes:,} bytes, is over the limit of {MAX_FILE_BYTES:,}. Split the recording."
        )


def check_text_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"its size, {size_bytes:,} bytes, is over the limit of {MAX_UNPACKED_BYTES:,} for text. "
            "Split the recording."
        )


def check_enough_rows(count: int) -> None:
    if count < MIN_DURATION_S * MIN_RATE_HZ:
        raise InputError(
            f"it is too short: {count} rows. A heart rate takes at least {MIN_DURATION_S:g} s of raw PPG; "
            "a series of rates in bpm cannot be played."
        )


def check_long_enough(duration_s: float) -> None:
    if duration_s < MIN_DURATION_S:
        raise InputError(
            f"it is too short: {duration_s:.2f} s. A heart rate takes at least {MIN_DURATION_S:g} s. "
            "Record for longer, or check the rate."
        )


def check_unpacked_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. Split the recording."
        )


def check_length(samples: float, rate_hz: float) -> None:
    check_rate(rate_hz)
    if samples / rate_hz > MAX_DURATION_S:
        raise InputError(
            f"it lasts {samples / rate_hz / 3600:,.1f} hours, over the limit of {MAX_DURATION_S // 3600}. "
            "Split the recording, or look for a wrong time stamp or rate."
        )
    check_sample_count(samples)


def check_sample_count(samples: float) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"it has {samples:,.0f} samples, over the limit of {MAX_SAMPLES:,}. Split the recording."
        )


def check_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"a rate of {rate_hz:.4g} Hz is outside the {MIN_RATE_HZ:g} to {MAX_RATE_HZ:,.0f} Hz of a PPG. "
            "A series of heart rates in bpm cannot be played: give the sensor's waveform, "
            "and check the unit of its time column or --rate."
        )


def check_lines(file: IO[bytes], most_lines: float, *, only_numbers: bool = False) -> None:
    """Looks in passing, so that a file with too many, or the wrong ones, is refused before it is held."""
    lines = 0
    while piece := file.read(_PIECE_BYTES):
        found = max(piece.count(b"\n"), piece.count(b"\r"))
        is_numbers = found and len(piece.translate(None, _IN_ROWS_OF_NUMBERS)) < len(piece) / 10
        if only_numbers and len(piece) == _PIECE_BYTES and not is_numbers:
            raise InputError(f"after line {lines + 1} it is not rows of numbers. Export it again.")
        lines += found
        if lines > most_lines:
            raise InputError(f"it has more lines than the limit of {most_lines:,.0f}. Split the recording.")
