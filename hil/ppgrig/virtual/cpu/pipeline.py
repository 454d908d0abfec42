"""The Cortex-M4's timing at zero wait states, one instruction at a time.

An instruction's cost depends only on itself and on a small state that the instructions before it leave,
so the sum is the same wherever the code is cut into blocks. docs/virtual-board.md lists the rules.
"""

from typing import NamedTuple

from ppgrig.virtual.cpu.decode import Instruction, Kind

_CORE_REGISTERS = 0xFFFF


class Pipeline(NamedTuple):
    branched: bool = False
    refill: int = 0  # owed by a conditional branch, which is known to be taken only at its target
    previous: Kind | None = None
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
    slot = state.it_slots[:1]
    if state.previous_slot not in ("", slot):
        # The instruction before had another condition, so it is taken as skipped.
        state = state._replace(previous=None, previous_writes=0, data_phase=False)
    straddles_words = instruction.size == 4 and address % 4 == 2
    fetch = state.refill + (state.branched and straddles_words)
    execute = _execute_cycles(state, instruction, fetch)
    may_fall_through = instruction.conditional or bool(slot)
    if slot and instruction.kind is not Kind.BKPT:
        cycles, if_executed = fetch + 1, max(execute + instruction.float_busy - 1, 0)
    else:
        cycles, if_executed = fetch + execute + (0 if may_fall_through else instruction.refill), 0

    after = _advance(state, instruction, cycles, slot)
    if not instruction.refill:
        return Cost(cycles, if_executed, after, Pipeline())
    after_branch = Pipeline(
        branched=True,
        refill=instruction.refill if may_fall_through else 0,
        float_busy=after.float_busy,
        float_result=after.float_result,
        float_result_in=after.float_result_in,
    )
    return Cost(cycles, if_executed, after if may_fall_through else after_branch, after_branch)


def _execute_cycles(state: Pipeline, instruction: Instruction, fetch: int) -> int:
    if instruction.kind is Kind.IT:
        return 0 if state.can_fold else 1
    if instruction.kind is Kind.NOP:
        return 0 if state.data_phase else 1
    float_wait = 0
    if instruction.uses_fpu:
        needs_result = instruction.reads & state.float_result
        float_wait = max((state.float_result_in if needs_result else state.float_busy) - fetch, 0)
    return instruction.cycles + (float_wait or _bus_adjustment(state, instruction))


def _bus_adjustment(state: Pipeline, instruction: Instruction) -> int:
    waits_for_address = bool(instruction.address_reads & state.previous_writes)
    if state.previous is Kind.LOAD:
        return -1 if instruction.kind in (Kind.LOAD, Kind.STORE) and not waits_for_address else 0
    if (
        state.previous is Kind.STORE
        and not state.data_phase
        and instruction.kind in (Kind.LOAD, Kind.LOAD_MANY)
    ):
        return 1
    return int(waits_for_address)


def _advance(state: Pipeline, instruction: Instruction, cycles: int, slot: str) -> Pipeline:
    busy, result_in = max(state.float_busy - cycles, 0), max(state.float_result_in - cycles, 0)
    result = state.float_result if result_in else 0
    if instruction.float_late and not slot:
        busy, result, result_in = instruction.float_busy, instruction.writes, instruction.float_busy + 1
    kind = instruction.kind
    return Pipeline(
        previous=kind if kind in (Kind.LOAD, Kind.STORE) else None,
        previous_slot=slot,
        previous_writes=0 if kind is Kind.LOAD_MANY else instruction.writes & _CORE_REGISTERS,
        data_phase=kind in (Kind.LOAD, Kind.STORE) and instruction.cycles == 2,
        can_fold=instruction.size == 2 and kind is not Kind.IT,
        it_slots=instruction.it_slots or state.it_slots[1:],
        float_busy=busy,
        float_result=result,
        float_result_in=result_in,
    )
