"""Unicorn's Cortex-M4, wired to the C meter, with its translations kept in step with memory."""

import ctypes
from collections.abc import Iterable

import unicorn
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import Uc, UcError, uclib

from ppgrig.virtual import memory as layout
from ppgrig.virtual.cpu import blocks
from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.decode import size_of
from ppgrig.virtual.cpu.loops.accelerator import REVIEW_CYCLES, Accelerator
from ppgrig.virtual.cpu.pipeline import Pipeline
from ppgrig.virtual.cpu.profile import Profiler
from ppgrig.virtual.memory import Memory

# Mirrored in native/meter.h. The TLB sends an access that the meter must see to one of these windows.
_REFUSING_WINDOW, _READ_ONLY_WINDOW, _WAITING_WINDOW, _WINDOW_BYTES = 1 << 32, 2 << 32, 3 << 32, 1 << 32
_REFUSED_ACCESSES = (
    unicorn.UC_HOOK_MEM_READ_UNMAPPED
    | unicorn.UC_HOOK_MEM_WRITE_UNMAPPED
    | unicorn.UC_HOOK_MEM_READ_PROT
    | unicorn.UC_HOOK_MEM_WRITE_PROT
)
_TRANSLATION_BUFFER_BYTES = 32 << 20


class Engine:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._unicorn = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._unicorn.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        self._unicorn.ctl_set_tcg_buffer_size(_TRANSLATION_BUFFER_BYTES)
        self._unicorn.ctl_set_tlb_mode(unicorn.UC_TLB_VIRTUAL)
        self._unicorn.ctl_exits_enabled(True)
        self._handle = self._unicorn._uch
        functions = (uclib.uc_emu_start, uclib.uc_emu_stop, uclib.uc_reg_read, uclib.uc_reg_write)
        self.meter: Meter = Meter(
            self._handle.value or 0,
            tuple(ctypes.cast(function, ctypes.c_void_p).value or 0 for function in functions),
            tuple(map(layout.host_address, (memory.flash, memory.uicr, memory.ram))),
            len(memory.flash),
            len(memory.ram),
            self._describe,
            lambda *moment: self.profiler.reached(*moment),
        )
        self.profiler = Profiler(self.meter)
        self.accelerator = Accelerator(self.meter, memory, self._cost, self._is_in_it_block)
        self._hooks, self._hook_data = self.meter.hooks()
        self._map_memory()

        self._states = [Pipeline()]
        self._state_numbers = {Pipeline(): 0}
        self._instruction_hooks: dict[int, int] = {}
        self._ram_code: dict[int, bytes] = {}
        self._flash_pages_run: set[int] = set()
        self._stale_ranges: list[tuple[int, int]] = []
        self._all_stale = False
        self._fpu_enabled = False
        self.fpu_traps: set[int] = set()
        self._stop_addresses: frozenset[int] = frozenset()

    def prepare(self, breakpoints: frozenset[int]) -> None:
        """Bring Unicorn up to date before it runs. Whatever makes that necessary pauses the meter."""
        meter = self.meter
        if self._all_stale:
            self._forget_code()
        elif meter.cycles >= meter.next_review:
            meter.next_review = meter.cycles + REVIEW_CYCLES
            if meter.loops_may_run():
                self.accelerator.review()
        wanted = breakpoints | self.fpu_traps if self.fpu_traps else breakpoints
        if wanted != self._stop_addresses:
            self._stop_at(wanted)
        while self._stale_ranges:
            self._unicorn.ctl_remove_cache(*self._stale_ranges.pop())
        if meter.tlb_is_stale:
            meter.tlb_is_stale = False
            self._unicorn.ctl(unicorn.UC_CTL_TLB_FLUSH, unicorn.UC_CTL_IO_WRITE)

    def address_after(self, address: int) -> int:
        code = self._memory.view(address, 2)
        return address + (size_of(code[1] << 8) if code else 2)

    def enable_fpu(self, enabled: bool) -> None:
        """Unicorn ignores CPACR, so while the FPU is off its instructions are made stop addresses."""
        if enabled:
            self.fpu_traps.clear()
        elif self._fpu_enabled:
            self._all_stale = True
        self._fpu_enabled = enabled
        self.meter.pause()

    def flash_changed(self, address: int, size: int) -> None:
        if self._flash_pages_run and not self._flash_pages_run.isdisjoint(_flash_pages(address, size)):
            self._all_stale = True
            self.meter.pause()

    def reset(self) -> None:
        self._fpu_enabled = False
        self._forget_code()
        self.profiler.reset()

    def set_flash_waits(self, waits: bool) -> None:
        self.meter.flash_waits = waits
        self._all_stale = self.meter.tlb_is_stale = True

    def _map_memory(self) -> None:
        read_only, memory = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC, self._memory
        for start, buffer, permissions in (
            (0, memory.flash, read_only),
            (layout.UICR_START, memory.uicr, read_only),
            (layout.RAM_START, memory.ram, unicorn.UC_PROT_ALL),
            (_READ_ONLY_WINDOW + layout.RAM_START, memory.ram, unicorn.UC_PROT_READ),
            (_READ_ONLY_WINDOW + layout.CODE_RAM_START, memory.ram, unicorn.UC_PROT_READ),
        ):
            # Only memory that has had its write permission taken away drops the stores that a hook allows.
            self._unicorn.mem_map_ptr(start, len(buffer), unicorn.UC_PROT_ALL, layout.host_address(buffer))
            self._unicorn.mem_protect(start, len(buffer), permissions)
        data, on_write = self._hook_data, self._hooks["on_refused_write"]
        for start, on_read, permissions in (
            (_REFUSING_WINDOW, self._hooks["on_refused_read"], unicorn.UC_PROT_NONE),
            (_WAITING_WINDOW, self._hooks["on_waiting_read"], unicorn.UC_PROT_READ),
        ):
            _check(uclib.uc_mmio_map(self._handle, start, _WINDOW_BYTES, on_read, data, on_write, data))
            self._unicorn.mem_protect(start, _WINDOW_BYTES, permissions)
        self._add_hook(unicorn.UC_HOOK_BLOCK, "on_block")
        self._add_hook(unicorn.UC_HOOK_INTR, "on_trap")
        self._add_hook(unicorn.UC_HOOK_TLB_FILL, "on_tlb_fill")
        # A memory hook whose range covered RAM would slow every store to it.
        self._add_hook(_REFUSED_ACCESSES, "on_access", 0, layout.RAM_START - 1)
        self._add_hook(_REFUSED_ACCESSES, "on_access", _REFUSING_WINDOW, _WAITING_WINDOW + _WINDOW_BYTES)

    def _add_hook(self, kind: int, name: str, first: int = 1, last: int = 0) -> int:
        hook = ctypes.c_size_t()
        span = ctypes.c_uint64(first), ctypes.c_uint64(last)
        _check(
            uclib.uc_hook_add(
                self._handle, ctypes.byref(hook), kind, self._hooks[name], self._hook_data, *span
            )
        )
        return hook.value

    def _describe(self, address: int, size: int, state: int) -> tuple[int | bytes, ...] | None:
        """Cost a block that the meter has not met. None makes Unicorn translate it again first."""
        code = bytes(self._memory.view(address, size) or b"")
        cost, states = self._cost(address, code, state)
        if self._must_translate_again(address, code, cost):
            self._stale_ranges.append((address, address + size))
            return None
        flags = cost.flags | blocks.IN_RAM * layout.is_ram(address)
        flags |= blocks.WATCHED * (address in self.profiler.watched)
        flags |= blocks.STARTS_FUNCTION * (address in self.profiler.function_starts)
        stack = cost.stack.exits, cost.stack.entry_drop, cost.stack.exit_drop
        return cost.cycles, cost.instructions, flags, *stack, cost.ending, *states, cost.steps

    def _is_in_it_block(self, state: int) -> bool:
        return bool(self._states[state].it_slots)

    def _cost(self, address: int, code: bytes, state: int) -> tuple[blocks.BlockCost, tuple[int, int]]:
        cost = blocks.cost_block(code, address % 4, self._states[state])
        return cost, (self._number_of(cost.after), self._number_of(cost.after_branch))

    def _must_translate_again(self, address: int, code: bytes, cost: blocks.BlockCost) -> bool:
        stale = False
        if layout.is_ram(address):
            known = self._ram_code.setdefault(address, code)
            stale = not known.startswith(code)
            if stale:
                self._ram_code[address] = code
        else:
            self._flash_pages_run.update(_flash_pages(address, len(code)))
        for site in (address + offset for offset in cost.hooked_offsets):
            if site not in self._instruction_hooks:
                self._instruction_hooks[site] = self._add_hook(
                    unicorn.UC_HOOK_CODE, "on_instruction", site, site
                )
                stale = True
        if cost.first_fpu_offset is not None and not self._fpu_enabled:
            self.fpu_traps.add(address + cost.first_fpu_offset)
            stale = True
        return stale

    def _number_of(self, state: Pipeline) -> int:
        if state not in self._state_numbers:
            self._state_numbers[state] = len(self._states)
            self._states.append(state)
        return self._state_numbers[state]

    def _stop_at(self, addresses: frozenset[int]) -> None:
        changed, self._stop_addresses = addresses ^ self._stop_addresses, addresses
        self.meter.has_stop_addresses = bool(addresses)
        self._unicorn.ctl_set_exits(sorted(addresses))
        for address in changed:
            self._stale_ranges += [(at, at + 2) for at in (address - 2, address) if self._memory.view(at, 2)]

    def _forget_code(self) -> None:
        self.profiler.keep_totals()
        self.meter.forget_blocks()
        self.accelerator.forget()
        for hook in self._instruction_hooks.values():
            _check(uclib.uc_hook_del(self._handle, hook))
        self._unicorn.ctl_flush_tb()
        for known in (self._instruction_hooks, self._ram_code, self._flash_pages_run, self.fpu_traps):
            known.clear()
        self._all_stale = False


def _flash_pages(address: int, size: int) -> Iterable[int]:
    return range(address // layout.FLASH_PAGE_BYTES, (address + size - 1) // layout.FLASH_PAGE_BYTES + 1)


def _check(error: int) -> None:
    if error:
        raise UcError(error)
