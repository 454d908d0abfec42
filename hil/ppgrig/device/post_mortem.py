"""Asking the probe why firmware has stopped answering."""

import struct

from ppgrig.bench.probe import Probe
from ppgrig.errors import BenchFault, FirmwareFailure, RigError
from ppgrig.images.elf import Elf
from ppgrig.images.source_map import SourceMap
from ppgrig.images.target_state import Fault, read_fault

_CFSR, _HFSR, _DFSR, _MMFAR, _BFAR = range(0xE000ED28, 0xE000ED3C, 4)
_DFSR_BREAKPOINT = 1 << 1
_FAULT_EXCEPTIONS = range(2, 7)
_STACKING_ERRORS = 1 << 4 | 1 << 12
_FIRST_EXC_RETURN, _USED_PROCESS_STACK = 0xFFFF_FFE0, 1 << 2

_SOFTDEVICE_INFO, _SOFTDEVICE_MAGIC, _SVC_255 = 0x3004, 0x51B1_E5DB, b"\xff\xdf"

_NRF52_RESET_REASON, _NRF52_PIN_RESET, _NRF52_REQUESTED_RESET = 0x4000_0400, 1, 1 << 2
_NRF52_OWN_RESETS = {
    1 << 1: "its watchdog ran out",
    1 << 3: "its core locked up",
    _NRF52_REQUESTED_RESET: "it asked for a reset",
}


class ResetRequested(FirmwareFailure):
    """The firmware reset the chip itself."""


class CoreStopped(FirmwareFailure):
    """The firmware has crashed, and its core is halted there."""


class Hung(CoreStopped):
    """It stopped working some time before that was noticed."""


class SoftDeviceAssertion(CoreStopped):
    """One of a SoftDevice's checks of itself has failed."""


def where_it_is(probe: Probe, program: Elf) -> str:
    """Halts the core."""
    probe.halt()
    return SourceMap(program).describe(probe.register("pc"))


def find_crash(probe: Probe, program: Elf) -> RigError | None:
    """The error, if the core has faulted or stopped. Otherwise it is left running."""
    status = probe.status()
    at_breakpoint = status.halted and probe.read_word(_DFSR) & _DFSR_BREAKPOINT
    probe.halt()
    fault = read_fault(program, probe.read) or _fault_in_core(probe)
    if fault is not None and _is_softdevice_assertion(program, fault):
        return SoftDeviceAssertion(
            f"The SoftDevice failed a check of its own at {fault.pc:#010x}. "
            "It does that when its interrupts are held off, or its memory or peripherals are disturbed."
        )
    if fault is not None:
        return CoreStopped(f"Crashed{_fault_place(program, fault)}: {fault.describe()}.")
    if status.locked_up:
        return CoreStopped(
            f"The core locked up in {where_it_is(probe, program)}: it faulted while handling a fault."
        )
    if at_breakpoint:
        return CoreStopped(f"Stopped at a breakpoint instruction in {where_it_is(probe, program)}.")
    if status.halted:
        return BenchFault("Something else halted the core. Close any other debugger.")
    probe.resume()
    return None


def forget_reset_reason(probe: Probe) -> None:
    if probe.is_nrf52:
        probe.write_word(_NRF52_RESET_REASON, 0xFFFF_FFFF)


def explain_reboot(probe: Probe) -> RigError:
    """The firmware is blamed only where the chip says that it reset itself."""
    reasons = probe.read_word(_NRF52_RESET_REASON) if probe.is_nrf52 else 0
    for bit, cause in _NRF52_OWN_RESETS.items():
        # A pin reset can set the other bits too: Nordic's anomaly 136.
        if reasons & bit and not reasons & _NRF52_PIN_RESET:
            kind = ResetRequested if bit == _NRF52_REQUESTED_RESET else FirmwareFailure
            return kind(f"The firmware rebooted in mid-run: {cause}.")
    return BenchFault(
        "The board rebooted in mid-run. Check its power, its reset line, and dtr and rts in [serial]."
    )


def _fault_in_core(probe: Probe) -> Fault | None:
    """For firmware with a fault handler of its own."""
    exception = probe.register("xpsr") & 0x1FF
    if exception not in _FAULT_EXCEPTIONS:
        return None
    cfsr, hfsr, mmfar, bfar = map(probe.read_word, (_CFSR, _HFSR, _MMFAR, _BFAR))
    exc_return = probe.register("lr")
    has_frame = exc_return >= _FIRST_EXC_RETURN and not cfsr & _STACKING_ERRORS
    stack_pointer = probe.register("psp" if has_frame and exc_return & _USED_PROCESS_STACK else "msp")
    lr, pc = struct.unpack("<II", probe.read(stack_pointer + 20, 8)) if has_frame else (None, None)
    return Fault(exception, cfsr, hfsr, mmfar, bfar, stack_pointer, pc, lr)


def _is_softdevice_assertion(program: Elf, fault: Fault) -> bool:
    magic, end = struct.unpack("<II", program.flash_contents(_SOFTDEVICE_INFO, 8).ljust(8))
    if magic != _SOFTDEVICE_MAGIC or fault.pc is None or fault.pc >= end:
        return False
    return program.flash_contents(fault.pc - 2, 2) == _SVC_255


def _fault_place(program: Elf, fault: Fault) -> str:
    if fault.pc is None:
        return ""
    if program.function_at(fault.pc) is None and fault.lr is not None and program.function_at(fault.lr):
        return f" at {fault.pc:#010x}, called from {SourceMap(program).describe(fault.lr - 2)}"
    return f" in {SourceMap(program).describe(fault.pc)}"
