/* What Unicorn calls as it runs code. A block is charged whole as it is entered. */
#include "meter.h"

#include <string.h>

#define IT_STATE 0x0600FC00u

static const int RESTORED_REGISTERS[] = {REG_SP, REG_LR, REG_PC, REG_XPSR, REG_FPSCR};
#define RESTORED_COUNT (13 + 32 + 5)

static int restored_register(int index)
{
    return index < 13 ? REG_R0 + index : index < 45 ? REG_S0 + index - 13 : RESTORED_REGISTERS[index - 45];
}

static void stop(Meter *meter, int reason)
{
    if (meter->stop == STOP_NONE) meter->stop = reason;
    meter->limit = 0;
    meter->unicorn.stop(meter->unicorn.engine);
}

void correct(Meter *meter, int cycles, int instructions)
{
    meter->cycles += (Count)cycles;
    meter->instructions += (Count)instructions;
    meter->block->cycle_correction += cycles;
    meter->block->instruction_correction += instructions;
}

/* Unicorn cannot stop inside an IT block, so what the rest of one may change is kept here. */
void abort_instruction(Meter *meter, const Step *step, int reason)
{
    for (int index = 0; index < RESTORED_COUNT; index++)
        meter->saved_registers[index] = get_register(meter, restored_register(index));
    meter->aborted_in_it_block = reason == STOP_DIVIDE_BY_ZERO || get_register(meter, REG_EPSR) & IT_STATE;
    if (meter->aborted_in_it_block) memcpy(meter->records->ram_at_abort, meter->ram, meter->ram_bytes);
    correct(meter, -step->cycles_after, -step->instructions_after - 1);
    note_stack(meter, get_register(meter, REG_SP));
    meter->polls.made = 0;
    meter->aborted = true;
    meter->steady = false;
    stop(meter, reason);
}

void undo_aborted(Meter *meter)
{
    for (int index = 0; index < RESTORED_COUNT; index++)
        set_register(meter, restored_register(index), meter->saved_registers[index]);
    if (meter->aborted_in_it_block) memcpy(meter->ram, meter->records->ram_at_abort, meter->ram_bytes);
    leave_block(meter);
}

bool tell_watcher(Meter *meter, uint32_t address)
{
    meter->steady = false;
    Thread *thread = meter->thread;
    PyObject *is_timing = PyObject_CallFunction(
        meter->watch, "InKKIII", address, (Py_ssize_t)(thread - meter->records->threads),
        meter->cycles - thread->away_cycles, meter->instructions - thread->away_instructions,
        get_register(meter, REG_LR), get_register(meter, REG_SP), get_register(meter, REG_IPSR));
    thread->timing = is_timing == Py_True;
    Py_XDECREF(is_timing);
    return is_timing != NULL;
}

static inline void begin_block(Meter *meter, Block *block)
{
    if (block->flags & BLOCK_COMPILED && run_loop(meter, block)) return;
    /* After an exception the core may stand inside an IT block, which compiled code would not know. */
    bool polls = block->flags & BLOCK_POLLS && meter->block != &meter->origin;
    charge(meter, block);
    if (polls) run_polls(meter);
}

static OUT_OF_LINE void enter_block_slowly(Meter *meter, uint32_t address, uint32_t size)
{
    if (meter->polls.resumes_block) {
        meter->polls.resumes_block = false;
        stop_looking(meter, false);
        return;
    }
    Block *previous = meter->block, *block = NULL;
    int branched = address != previous->end;
    if (meter->cycles < meter->limit) block = find_block(meter, address, size, previous->exit_state[branched]);
    if (!block) {
        stop(meter, STOP_LIMIT);
        return;
    }
    if (block->flags & BLOCK_UNVETTED && !vet_block(meter, block)) {
        stop(meter, STOP_FETCH_FAILED);
        return;
    }
    follow_flow(meter, block);
    if (block->flags & BLOCK_WATCHED && !tell_watcher(meter, address)) {
        stop(meter, STOP_LIMIT);
        return;
    }
    previous->successor[branched] = block;
    if (meter->cycles >= meter->next_look) look_for_idle_loop(meter, block);
    begin_block(meter, block);
    if (block->flags & BLOCK_WAITS) wait_for_fetches(meter, block, branched);
    if (block->flags & BLOCK_UNMASKS && meter->stop_on_unmask) meter->limit = 0;
}

static OUT_OF_LINE void enter_block_with_care(Meter *meter, Block *block)
{
    if (block->flags & SLOW_FLAGS) {
        enter_block_slowly(meter, block->address, block->size);
    } else {
        follow_flow(meter, block);
        begin_block(meter, block);
    }
}

void on_block(void *engine, uint64_t address, uint32_t size, Meter *meter)
{
    (void)engine;
    const Block *previous = meter->block;
    Block *block = previous->successor[address != previous->end];
    if (block->address != address || block->size != size || meter->cycles >= meter->limit ||
        meter->cycles >= meter->next_look)
        enter_block_slowly(meter, (uint32_t)address, size);
    else if (block->flags | previous->exits)
        enter_block_with_care(meter, block);
    else
        charge(meter, block);
}

/* Hooked only where the cost or effect is not known beforehand. Skipped instructions do not come here. */
void on_instruction(void *engine, uint64_t address, uint32_t size, Meter *meter)
{
    (void)engine, (void)size;
    if (meter->aborted) return;
    const Step *step = step_at(meter, (uint32_t)address);
    int cycles = step->cycles_if_executed;
    if (step->kind == STEP_SEV) {
        meter->event = true;
    } else if (step->kind == STEP_MOVES_STACK) {
        note_stack(meter, get_register(meter, REG_SP));
    } else if (step->kind != STEP_PLAIN) {
        uint32_t dividend = magnitude(get_register(meter, step->dividend_register), step->kind == STEP_SDIV);
        uint32_t divisor = magnitude(get_register(meter, step->divisor_register), step->kind == STEP_SDIV);
        if (!divisor && meter->ccr & DIV_0_TRP) {
            abort_instruction(meter, step, STOP_DIVIDE_BY_ZERO);
            return;
        }
        cycles += divide_cycles(dividend, divisor) - 1;
    }
    correct(meter, cycles, 0);
}

void on_trap(void *engine, uint32_t number, Meter *meter)
{
    (void)engine;
    stop(meter, (int)number);
}
