"""The bad habits of a real bench, which a virtual board can be made to act out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProbeSpeed:
    transfer_s: float  # to begin an access to memory
    word_s: float = 0.0  # for each word of it, and for each register of the debug port


IDEAL_PROBE = ProbeSpeed(50e-6)
# Without jlink.device, pyOCD calls SEGGER's library once for the address and once for each word.
SLOW_J_LINK = ProbeSpeed(0.002, 0.002)
# Full-speed HID moves one packet of 14 words each way in two frames of 1 ms.
FULL_SPEED_CMSIS_DAP = ProbeSpeed(0.002, 0.002 / 14)


@dataclass(frozen=True)
class Habits:
    probe: ProbeSpeed = IDEAL_PROBE
    loses_halts: bool = False  # every other halt after a reset
    serial_latency_s: float = 0.0  # each way
    longest_write_bytes: int | None = None  # that the serial port leaves whole
    locks_itself: bool = False
    clock_error_ppm: float = 0.0
    flash_waits: bool = False


NO_HABITS = Habits()
