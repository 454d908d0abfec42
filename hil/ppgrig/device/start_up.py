"""What comes before an application runs: a bootloader or a SoftDevice, and Nordic's first reset."""

from ppgrig.bench.probe import Probe
from ppgrig.errors import FirmwareFailure, InputError
from ppgrig.images.elf import Elf
from ppgrig.link.stream import Clock

_ERASED_VECTOR = 0xFFFF_FFFE
_LONGEST_BOOT_S, _POLL_S = 10.0, 0.005
_UICR, _UICR_BYTES = 0x1000_1000, 0x308


def reach_application(probe: Probe, clock: Clock, program: Elf) -> bool:
    """From a halt at reset to one at the application's start. True if nothing had to run before it."""
    pc, vectors = probe.register("pc"), program.vectors
    if pc >= _ERASED_VECTOR:
        raise InputError(
            f"{program.path} starts at {program.segments[0].address:#010x}, "
            "and nothing is flashed where the chip boots. "
            "Link it for the start of flash, or merge its bootloader into a hex file."
        )
    if vectors is None or not program.symbols or program.section_at(pc):
        return True
    with probe.guarded():
        probe.target.set_breakpoint(vectors.reset)
    try:
        probe.resume()
        deadline_s = clock.monotonic() + _LONGEST_BOOT_S
        while not probe.status().halted and clock.monotonic() < deadline_s:
            clock.sleep(_POLL_S)
        probe.halt()
    finally:
        with probe.guarded():
            probe.target.remove_breakpoint(vectors.reset)
            probe.target.selected_core.bp_manager.flush()
    if (pc := probe.register("pc")) != vectors.reset:
        raise (FirmwareFailure if program.merged else InputError)(
            f"What boots ahead of {program.path} did not start it within {_LONGEST_BOOT_S:.0f} s, and is at "
            f"{pc:#010x}. Give a hex file that holds the signed image with its bootloader or SoftDevice."
        )
    return False


def start_up_settings(probe: Probe) -> bytes:
    """An nRF52's UICR. Start-up code that programs it resets the chip, for that to take effect."""
    return probe.read(_UICR, _UICR_BYTES) if probe.is_nrf52 else b""
