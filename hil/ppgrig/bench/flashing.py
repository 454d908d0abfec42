"""Putting an image on a chip, and what an nRF52 needs before and after."""

from collections.abc import Sequence

from ppgrig.bench.probe import Probe
from ppgrig.errors import BenchFault
from ppgrig.images.elf import Segment
from ppgrig.link.stream import Clock

_RUNSTATUS, _RELOAD_VALUE, _RELOAD_ENABLES, _RELOADS = 0x4001_0400, 0x4001_0504, 0x4001_0508, 0x4001_0600
_RELOAD_KEY, _COUNTS_PER_S = 0x6E52_4635, 32_768
_RAM, _BRANCH_TO_SELF = 0x2000_0000, 0xE7FE_E7FE
_SHORT_WAIT_S, _LONGEST_WAIT_S, _POLL_S = 10.0, 120.0, 0.05

_NVMC_CONFIG, _ERASEPAGE, _READ_ONLY, _WRITE, _ERASE = 0x4001_E504, 0x4001_E508, 0, 1, 2
_PAGE_BYTES, _ERASE_S, _WRITE_S = 4096, 0.1, 0.001
_UICR_APPROTECT, _APPROTECT_DISABLE, _ERASED, _STAYS_OPEN = 0x1000_1208, 0x4000_0558, 0xFFFF_FFFF, 0x5A
_FICR_PART, _FICR_VARIANT = 0x1000_0100, 0x1000_0104
_FIRST_SELF_LOCKING_BUILD = {0x5_2832: "G", 0x5_2833: "B", 0x5_2840: "F"}


def install(probe: Probe, clock: Clock, segments: Sequence[Segment]) -> bool:
    """Leaves the chip holding the image, halted at reset. True if it had to be programmed."""
    if not probe.is_nrf52:
        return probe.flash(segments)
    _stop_watchdog(probe, clock, segments)
    programmed = probe.flash(segments)
    if _locks_itself(probe) and probe.read_word(_UICR_APPROTECT) == _ERASED:
        # Erased means locked from the next power-up. Firmware that wants the lock can still clear the rest.
        _with_nvmc(probe, clock, _WRITE, _UICR_APPROTECT, _STAYS_OPEN)
    return programmed


def lock_warnings(probe: Probe) -> list[str]:
    """Call once the firmware has run."""
    if not (probe.is_nrf52 and _locks_itself(probe)) or probe.read_word(_APPROTECT_DISABLE) == _STAYS_OPEN:
        return []
    return [
        "Warning: this chip will lock at its next power-up, since the firmware does not copy UICR.APPROTECT "
        "to APPROTECT.DISABLE as it starts. Add that, or set unlock = true in [probe]."
    ]


def _locks_itself(probe: Probe) -> bool:
    first_build = _FIRST_SELF_LOCKING_BUILD.get(probe.read_word(_FICR_PART))
    return first_build is not None and first_build <= chr(probe.read_word(_FICR_VARIANT) >> 8 & 0xFF) <= "Z"


def _stop_watchdog(probe: Probe, clock: Clock, segments: Sequence[Segment]) -> None:
    """It runs on through a probe's reset, and stops only once it has run out."""
    if (period_s := _feed_watchdog(probe)) is None:
        return
    if period_s <= _SHORT_WAIT_S and _outlast_watchdog(probe, clock, period_s):
        return
    _feed_watchdog(probe)
    if probe.holds(segments):
        _feed_watchdog(probe)  # it is this image's own, which will feed it from here
        return
    if period_s > _LONGEST_WAIT_S:
        raise BenchFault(f"Earlier firmware left a {period_s:.0f} s watchdog running. Power-cycle the board.")
    # Without its first page, which is about to be replaced, the earlier firmware cannot start it again.
    first = min(segment.address for segment in segments)
    if first % _PAGE_BYTES == 0 and first < _FICR_PART:
        _with_nvmc(probe, clock, _ERASE, _ERASEPAGE, first)
    _outlast_watchdog(probe, clock, period_s)


def _feed_watchdog(probe: Probe) -> float | None:
    """Its period in seconds, if it is running."""
    if not probe.read_word(_RUNSTATUS):
        return None
    enabled = probe.read_word(_RELOAD_ENABLES)
    for index in range(8):
        if enabled >> index & 1:
            probe.write_word(_RELOADS + 4 * index, _RELOAD_KEY)
    return (probe.read_word(_RELOAD_VALUE) + 1) / _COUNTS_PER_S


def _outlast_watchdog(probe: Probe, clock: Clock, period_s: float) -> bool:
    """Whether it has stopped. Firmware that was not caught at that reset may have restarted it."""
    probe.reset_and_halt()
    # It may pause while the core is halted or asleep, so the core spins.
    probe.write_word(_RAM, _BRANCH_TO_SELF)
    with probe.guarded():
        probe.target.write_core_register("pc", _RAM)
    probe.halt_on_reset()
    probe.resume()
    deadline_s = clock.monotonic() + 1.1 * period_s + 0.1  # the RC oscillator may be slow
    while clock.monotonic() < deadline_s and probe.read_word(_RUNSTATUS):
        clock.sleep(_POLL_S)
    probe.reset_and_halt()
    return not probe.read_word(_RUNSTATUS)


def _with_nvmc(probe: Probe, clock: Clock, mode: int, address: int, value: int) -> None:
    probe.write_word(_NVMC_CONFIG, mode)
    probe.write_word(address, value)
    probe.read_word(_NVMC_CONFIG)  # a probe may hold writes back until it has to read
    clock.sleep(_ERASE_S if mode == _ERASE else _WRITE_S)
    probe.write_word(_NVMC_CONFIG, _READ_ONLY)
