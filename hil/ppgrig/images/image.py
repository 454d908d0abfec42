"""A firmware image, and what the rig knows about it before it is flashed."""

import hashlib
import struct
from dataclasses import dataclass, field
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.images.elf import Elf, Segment
from ppgrig.samples import MAX_PPG_CHANNELS

IDENTITY = struct.Struct("<40s8s")  # ppg_image_identity in firmware/link/ppg_link.h
RTT_ONLY_SYMBOL = "ppg_port_is_rtt_only"
_ALGORITHM_INFO = struct.Struct("<HHB")
# Zephyr's ELF has a symbol for each option that is set. The names in lower case are the nRF5 SDK's.
_RTT_WRITERS = (
    "CONFIG_LOG_BACKEND_RTT",
    "CONFIG_SHELL_BACKEND_RTT",
    "CONFIG_RTT_CONSOLE",
    "nrf_log_backend_rtt_api",
)
_UART_WRITERS = (
    "CONFIG_LOG_BACKEND_UART",
    "CONFIG_SHELL_BACKEND_SERIAL",
    "CONFIG_UART_CONSOLE",
    "nrf_log_backend_uart_api",
    "app_uart_put",
)


@dataclass(frozen=True)
class Image:
    name: str
    path: Path
    sha256: str
    summary: str = ""
    budget: str | None = None
    model: str | None = None
    options: dict[str, int] = field(default_factory=dict, hash=False)
    # These three are None for firmware that does not define ppg_algorithm.
    rate_hz: int | None = None
    ppg_channels: int | None = None
    samples_per_reading: int | None = None
    build_hash: str | None = None  # what its handshake gives; None without the link library
    is_rtt_only: bool = False  # its port has no UART
    logs_only_to_rtt: bool = False
    hex_path: Path | None = None  # the file that was given, if `path` is the ELF that was found for it
    # These three are as in Elf.
    merged: tuple[Segment, ...] = field(default=(), repr=False)
    merged_bytes: int = 0
    symbols_remark: str = ""


def describe_elf(elf: Elf) -> Image:
    """The image as far as its file tells, named after the file."""
    rate_hz, samples_per_reading, ppg_channels = _algorithm_info(elf) or (None, None, None)
    identity = elf.constant("ppg_identity")
    return Image(
        elf.path.stem,
        elf.path,
        hashlib.sha256(elf.data).hexdigest(),
        rate_hz=rate_hz,
        ppg_channels=ppg_channels,
        samples_per_reading=samples_per_reading,
        build_hash=IDENTITY.unpack(identity)[1].hex()
        if identity and len(identity) == IDENTITY.size
        else None,
        is_rtt_only=elf.symbol(RTT_ONLY_SYMBOL) is not None,
        logs_only_to_rtt=_logs_only_to_rtt(elf),
    )


def _logs_only_to_rtt(elf: Elf) -> bool:
    return any(map(elf.symbol, _RTT_WRITERS)) and not any(map(elf.symbol, _UART_WRITERS))


def _algorithm_info(elf: Elf) -> tuple[int, int, int] | None:
    info = elf.constant("ppg_algorithm")
    if info is None or len(info) < _ALGORITHM_INFO.size:
        return None
    rate_hz, samples_per_reading, ppg_channels = _ALGORITHM_INFO.unpack_from(info)
    if not (rate_hz and samples_per_reading and 1 <= ppg_channels <= MAX_PPG_CHANNELS):
        raise InputError(
            f"{elf.path.name}: ppg_algorithm has rate_hz = {rate_hz}, samples_per_reading = "
            f"{samples_per_reading} and ppg_channels = {ppg_channels}. "
            f"Make the first two at least 1, and the last 1 to {MAX_PPG_CHANNELS}."
        )
    return rate_hz, samples_per_reading, ppg_channels
