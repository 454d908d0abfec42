"""The rig's use of pyOCD: options that are safe unattended, and errors that are bench faults."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pyocd.core import exceptions
from pyocd.core.session import Session
from pyocd.flash.loader import MemoryLoader

from ppgrig.bench.fixture import ProbeTable
from ppgrig.bench.probe_options import session_options
from ppgrig.bench.routine import fingerprint, fingerprint_on_chip, scratch_ram
from ppgrig.errors import BenchFault, InputError
from ppgrig.images.elf import Segment

_DHCSR, _S_HALT, _S_SLEEP, _S_LOCKUP, _S_RESET = 0xE000EDF0, 1 << 17, 1 << 18, 1 << 19, 1 << 25
_DEMCR, _TRCENA, _CATCH_FAULTS, _CATCH_RESET = 0xE000EDFC, 1 << 24, 0x7F0, 1
_DWT_CTRL, _CYCCNTENA, _NOCYCCNT = 0xE0001000, 1, 1 << 25
_PCSR, _VTOR = 0xE000101C, 0xE000ED08
_FIRST_CORE_BOOT_S = 0.1
_HALT_LOOKS = 200
_LONGEST_READ_BACK_BYTES = 1024  # a slow probe needs a second for twice this


@dataclass(frozen=True)
class CoreStatus:
    halted: bool
    asleep: bool
    locked_up: bool
    was_reset: bool  # since the status was last read


class Probe:
    """An open session on one core of one board."""

    def __init__(self, session: Any, table: ProbeTable) -> None:
        self.session = session
        self.table = table
        self.target = session.target
        self.id = table.id or str(session.probe.unique_id)
        self.is_held = False  # at reset, by us
        # Done once, just before the firmware next starts. After a lost halt, it may have run already.
        self.before_start: list[Callable[[], None]] = []
        with self.guarded():
            self.vendor = str(session.probe.vendor_name)

    @property
    def is_nrf52(self) -> bool:
        return self.table.target.lower().startswith("nrf52")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Error, OSError) as error:
            raise BenchFault(
                f"Lost the debug probe {self.id}: {str(error) or type(error).__name__}. "
                "Check its cable and the board's power."
            ) from error

    def read(self, address: int, size: int) -> bytes:
        with self.guarded():
            return bytes(self.target.read_memory_block8(address, size))

    def read_word(self, address: int) -> int:
        with self.guarded():
            return int(self.target.read32(address))

    def write(self, address: int, data: bytes) -> None:
        with self.guarded():
            self.target.write_memory_block8(address, data)

    def write_word(self, address: int, value: int) -> None:
        with self.guarded():
            self.target.write32(address, value)

    def register(self, name: str) -> int:
        """A register of the halted core."""
        self._require_hold()
        with self.guarded():
            return int(self.target.read_core_register(name))

    def status(self) -> CoreStatus:
        dhcsr = self.read_word(_DHCSR)
        return CoreStatus(*(bool(dhcsr & bit) for bit in (_S_HALT, _S_SLEEP, _S_LOCKUP, _S_RESET)))

    def halt(self) -> None:
        with self.guarded():
            self.target.halt()

    def resume(self) -> None:
        self._require_hold()
        while self.is_held and self.before_start:
            self.before_start.pop(0)()
        self.is_held = False
        with self.guarded():
            self.target.resume()

    def _require_hold(self) -> None:
        """Firmware that has run ahead has lost what the rig set up meanwhile, and would look hung."""
        if self.is_held and not self.status().halted:
            raise _lost_halt()

    def reset_and_halt(self) -> None:
        """Leaves the core at its reset vector, with the cycle counter on: a reset may turn it off."""
        with self.guarded():
            self._reset_until_halted()
            self.is_held = True
            self.target.write32(
                _DEMCR, self.target.read32(_DEMCR) & ~(_CATCH_FAULTS | _CATCH_RESET) | _TRCENA
            )
            self.target.write32(_DWT_CTRL, self.target.read32(_DWT_CTRL) | _CYCCNTENA)

    def require_cycle_counter(self) -> None:
        if self.read_word(_DWT_CTRL) & _NOCYCCNT:
            raise BenchFault(
                f"Core {self.table.core} has no cycle counter. "
                "Give the Cortex-M4's number as core in [probe]."
            )

    def halt_on_faults(self) -> None:
        """Until the next reset, stops the core on entry to a fault handler, while its frame is on top."""
        self.write_word(_DEMCR, self.read_word(_DEMCR) | _CATCH_FAULTS)

    def halt_on_reset(self) -> None:
        """Catches a reset that the chip makes itself, if its debug units live through it."""
        self.write_word(_DEMCR, self.read_word(_DEMCR) | _CATCH_RESET)

    def power_down_on_close(self) -> None:
        self.session.options["resume_on_disconnect"] = True

    def sample_pc(self) -> int:
        return self.read_word(_PCSR)

    def flash(self, segments: Sequence[Segment]) -> bool:
        """Programs and verifies, unless the chip holds these bytes already. True if it programmed."""
        if self.holds(segments):
            return False
        with self.guarded():
            # On a chip with several cores, pyOCD's flash algorithm belongs to the first.
            self.target.selected_core = 0
            try:
                self._reset_until_halted()
                loader = MemoryLoader(self.session, chip_erase="sector", keep_unwritten=True)
                for segment in segments:
                    loader.add_data(segment.address, list(segment.data))
                loader.commit()
            except exceptions.FlashFailure as error:
                raise BenchFault(
                    f"Flashing failed: {error}. Check the board's power and write protection."
                ) from error
            finally:
                self.target.selected_core = self.table.core
        if not self.holds(segments):
            raise BenchFault(
                "After flashing, the chip does not hold the image. "
                "Check target in [probe], lower frequency_hz, or replace a board whose flash is worn."
            )
        return True

    def _reset_until_halted(self) -> None:
        """pyOCD may return with the core running, as on a PSoC 6 whose first core has yet to start it."""
        for reset in (self.target.reset_and_halt, self.target.reset_and_halt, self._reset_to_breakpoint):
            reset()
            if self.target.selected_core.core_number:
                time.sleep(_FIRST_CORE_BOOT_S)
            if self.status().halted:
                return
        raise _lost_halt()

    def _reset_to_breakpoint(self) -> None:
        self.target.halt()
        entry = self.target.read32(self.target.read32(_VTOR) + 4) & ~1
        breakpoints = self.target.selected_core.bp_manager
        self.target.set_breakpoint(entry)
        try:
            breakpoints.flush()
            self.target.reset()
            any(self.status().halted for _ in range(_HALT_LOOKS))
        finally:
            self.target.remove_breakpoint(entry)
            breakpoints.flush()

    def holds(self, segments: Sequence[Segment]) -> bool:
        """Leaves the core halted at reset."""
        self.reset_and_halt()
        same = all(map(self._holds_segment, segments))
        self.reset_and_halt()
        return same

    def _holds_segment(self, segment: Segment) -> bool:
        """The core sums the bulk up itself, since a slow probe would take minutes to read a large image."""
        start, data = segment.address, segment.data
        head, tail = -start % 4, len(data) - (start + len(data)) % 4
        ram = scratch_ram(self.target)
        if ram is not None and len(data) > _LONGEST_READ_BACK_BYTES:
            with self.guarded():
                found = fingerprint_on_chip(self.target, ram, range(start + head, start + tail))
            if found is not None:
                ends = self.read(start, head) + self.read(start + tail, len(data) - tail)
                return (found, ends) == (fingerprint(data[head:tail]), data[:head] + data[tail:])
            self.reset_and_halt()
        return self.read(start, len(data)) == data


def _lost_halt() -> BenchFault:
    return BenchFault(
        "The core does not stay halted after a reset. Close any other debugger, and check the reset line."
    )


@contextmanager
def open_probe(device: Any, table: ProbeTable) -> Iterator[Probe]:
    """A session on a probe from `find_probe`. Always closed: one left open stays busy until replugged."""
    session = _new_session(device, table)
    try:
        _connect(session, table)
        yield Probe(session, table)
    finally:
        # After a lost probe or Ctrl-C, pyOCD may raise anything here, which would hide the cause.
        with suppress(Exception):
            session.close()
        with suppress(Exception):
            if device.is_open:
                device.close()


def _new_session(device: Any, table: ProbeTable) -> Any:
    options = session_options(table)
    try:
        return Session(device, auto_open=False, options=options)
    except exceptions.TargetSupportError as error:
        raise InputError(
            f"pyOCD does not know the target '{table.target}'. "
            "Choose one from 'pyocd list --targets', or give its CMSIS pack as pack in [probe]."
        ) from error
    except (exceptions.Error, OSError) as error:
        raise BenchFault(
            f"Cannot use the debug probe {table.id}: {error}. Check [probe] in the fixture."
        ) from error


class _WithoutSvd:
    """A pyOCD delegate. Parsing the chip's register names takes longer than all the rest of connecting."""

    def will_init_target(self, target: Any, init_sequence: Any) -> None:
        if init_sequence.has_task("load_svd"):
            init_sequence.remove_task("load_svd")


def _connect(session: Any, table: ProbeTable) -> None:
    session.delegate = _WithoutSvd()
    name = table.id or session.probe.unique_id
    try:
        session.open()
    except (exceptions.Error, OSError, KeyError, ValueError) as error:
        _refuse_if_locked(session)
        raise BenchFault(
            f"Cannot connect to {table.target} through the debug probe {name}: {error}. "
            "Check that the probe (or its server) is free, the board is powered, "
            "and target in [probe] is right."
        ) from error
    _refuse_if_locked(session)
    if table.core not in session.target.cores:
        raise InputError(
            f"{table.target} has no core {table.core}. "
            f"Set core in [probe] to one of {[*session.target.cores]}."
        )
    session.target.selected_core = table.core


def _refuse_if_locked(session: Any) -> None:
    locked = False
    with suppress(exceptions.Error, OSError, AttributeError):  # the connection may not have got that far
        locked = session.target.is_locked()
    if locked:
        raise BenchFault(
            "The chip is locked against debugging. To mass-erase it, set unlock = true in [probe]. "
            "A recent nRF52 comes locked, and locks at every power-up unless its firmware opens it."
        )
