"""The Cortex-M4's timing at zero wait states, one instruction at a time.

An instruction's cost depends only on itself and on a small state that the instructions before it leave,
so the sum is the same wherever the code is cut into blocks. docs/virtual-board.md lists the rules.
"""

from typing import NamedTuple

from ppgrig.virtual.cpu import prefetch
from ppgrig.virtual.cpu.decode import LR, PC, REFILL_DIRECT, REFILL_REGISTER, Instruction, Kind

_CORE_REGISTERS = 0xFFFF
_SINGLE_CYCLE = (Kind.ALU, Kind.NOP, Kind.IT, Kind.BRANCH, Kind.BKPT)
_FILL_CYCLES = 5  # after which the prefetch queue is full, however it began


class Pipeline(NamedTuple):
    queue: prefetch.Queue | None = prefetch.FULL  # None after a branch
    refill: int = 0  # owed by a conditional branch, which is known to be taken only at its target
    previous: Kind | None = None  # None for one that the decoder knows to take a single cycle
    previous_cycles: int = 1
    previous_slot: str = ""
    previous_writes: int = 0
    data_phase: bool = False  # the last access is still on the bus, and the next instruction may overlap it
    can_fold: bool = False
    it_slots: str = ""
    float_busy: int = 0
    float_result: int = 0
    float_result_in: int = 0


class Cost(NamedTuple):
    cycles: int
    cycles_if_executed: int  # on top, for an instruction in an IT block whose condition holds
    after: Pipeline
    after_branch: Pipeline


def issue(state: Pipeline, instruction: Instruction, address: int) -> Cost:
    queue = state.queue or prefetch.at_target(address)
    if instruction.kind is Kind.IT and state.can_fold:
        queue = queue._replace(halfwords=queue.halfwords - 1)
        return Cost(
            0, 0, state._replace(queue=queue, can_fold=False, it_slots=instruction.it_slots), Pipeline()
        )

    slot = state.it_slots[:1]
    if state.previous_slot not in ("", slot):
        # The instruction before had another condition, so it is taken as skipped.
        state = state._replace(previous=None, previous_cycles=1, previous_writes=0, data_phase=False)
    may_fall_through = instruction.conditional or bool(slot)
    waits_for_lr = instruction.refill == REFILL_DIRECT and instruction.reads & state.previous_writes & LR
    refill = REFILL_REGISTER if waits_for_lr else instruction.refill
    wait = _float_wait(state, instruction) or _bus_wait(state, instruction)
    decoded = prefetch.wait_for(
        queue,
        halfwords=instruction.size // 2,
        cycles=state.previous_cycles + wait,
        blocked_cycles=0 if state.previous is None else state.previous_cycles,
        fetches_target=may_fall_through and refill == REFILL_DIRECT,
    )
    # A literal lies among the code, so its load and a fetch want the same memory.
    meets_a_fetch = instruction.address_reads == PC and decoded.queue.has_room
    fetch, execute = state.refill + decoded.stall, instruction.cycles + wait + meets_a_fetch
    if slot and instruction.kind is not Kind.BKPT:
        cycles, if_executed = fetch + 1, max(execute + instruction.float_busy - 1, 0)
    else:
        cycles, if_executed = fetch + execute + (0 if may_fall_through else refill), 0

    after = _advance(state, instruction, decoded, cycles, slot)
    if not refill:
        return Cost(cycles, if_executed, after, Pipeline())
    after_branch = Pipeline(
        queue=None,
        refill=refill if may_fall_through else 0,
        float_busy=after.float_busy,
        float_result=after.float_result,
        float_result_in=after.float_result_in,
    )
    return Cost(cycles, if_executed, after if may_fall_through else after_branch, after_branch)


def _float_wait(state: Pipeline, instruction: Instruction) -> int:
    if not instruction.uses_fpu:
        return 0
    needs_result = instruction.reads & state.float_result
    return max((state.float_result_in if needs_result else state.float_busy) - state.refill, 0)


def _bus_wait(state: Pipeline, instruction: Instruction) -> int:
    """-1 where the instruction starts in the data phase of the access before it."""
    waits_for_address = bool(instruction.address_reads & state.previous_writes)
    if instruction.kind is Kind.NOP:
        return -state.data_phase
    if state.previous in (Kind.LOAD_MANY, Kind.STORE_MANY):
        return 0
    if state.previous is Kind.LOAD:
        return -1 if instruction.kind in (Kind.LOAD, Kind.STORE) and not waits_for_address else 0
    if (
        state.previous is Kind.STORE
        and not state.data_phase
        and instruction.kind in (Kind.LOAD, Kind.LOAD_MANY)
    ):
        return 1
    return int(waits_for_address)


def _advance(
    state: Pipeline, instruction: Instruction, decoded: prefetch.Decoded, cycles: int, slot: str
) -> Pipeline:
    busy, result_in = max(state.float_busy - cycles, 0), max(state.float_result_in - cycles, 0)
    result = state.float_result if result_in else 0
    if instruction.float_late and not slot:
        busy, result, result_in = instruction.float_busy, instruction.writes, instruction.float_busy + 1
    kind = instruction.kind
    return Pipeline(
        queue=decoded.queue,
        previous=None if kind in _SINGLE_CYCLE else kind,
        previous_cycles=_FILL_CYCLES if kind is Kind.DIVIDE else min(instruction.cycles, _FILL_CYCLES),
        previous_slot=slot,
        previous_writes=instruction.writes & _CORE_REGISTERS,
        data_phase=kind in (Kind.LOAD, Kind.STORE) and instruction.cycles == 2,
        can_fold=instruction.size == 2 and kind in (Kind.ALU, Kind.NOP) and decoded.next_is_in_view,
        it_slots=instruction.it_slots or state.it_slots[1:],
        float_busy=busy,
        float_result=result,
        float_result_in=result_in,
    )
