/* Runs the loops that cpu/loops/ has compiled, in Unicorn's place. */
#include "meter.h"

#include <stdlib.h>

enum { FPSCR_INEXACT = 1 << 4, FPSCR_MODES = 0x07C00000 };

/* Going in and out takes as long as Unicorn does for these cycles. A loop that is mostly shorter is left to it. */
#define ENTRY_COST_CYCLES 250
#define MOST_CREDIT_CYCLES 100000

static bool is_plain(const Block *block)
{
    return !(block->flags & ~(BLOCK_UNVETTED | BLOCK_COMPILED | BLOCK_POLLS)) && !block->exits;
}

static bool may_poll(const Block *block)
{
    return !(block->flags & SLOW_FLAGS & ~BLOCK_UNVETTED) && !(block->exits & ~(EXIT_CALLS | EXIT_RETURNS));
}

PyObject *report_compilable_blocks(Meter *meter, PyObject *unused)
{
    (void)unused;
    settle_loops(meter);
    PyObject *rows = PyList_New(0);
    for (unsigned index = 0; index < BUCKET_COUNT; index++)
        for (Block *block = meter->buckets[index]; rows && block; block = block->next_in_bucket)
            if (may_poll(block) && block->address < meter->flash_bytes)
                rows = append_row(rows, Py_BuildValue("KIIIi", (block->runs - block->skipped_runs) * block->cycles,
                                                      block->address, block->size, block->entry_state, is_plain(block)));
    return rows;
}

static bool bind_blocks(Meter *meter, Region *region, PyObject *rows)
{
    for (unsigned index = 0; index < region->block_count; index++) {
        unsigned int address, size, state;
        int is_entry;
        if (!PyArg_ParseTuple(PyList_GetItem(rows, index), "IIIp", &address, &size, &state, &is_entry)) return false;
        Block *block = find_hooked_block(meter, address, size, state);
        if (!block || !is_plain(block)) return false;
        region->blocks[index] = block;
        block->region = region;
        block->index_in_region = (int)index;
        block->credit = MOST_CREDIT_CYCLES;
        if (is_entry) block->flags |= BLOCK_COMPILED;
    }
    return true;
}

/* False if Python raised. */
bool add_loop(Meter *meter, CompiledLoop function, uint32_t core_registers, uint32_t float_registers, PyObject *rows)
{
    Py_ssize_t count = PyList_Size(rows);
    if (count < 0) return false;
    Region *region = calloc(1, sizeof(Region) + (size_t)count * (sizeof(BlockTally) + sizeof(Block *)));
    if (!region) return PyErr_NoMemory();
    *region = (Region){NULL, core_registers, float_registers, (unsigned)count, meter->regions, NULL, NULL};
    region->tallies = (BlockTally *)(region + 1);
    region->blocks = (Block **)(region->tallies + count);
    meter->regions = region;
    if (bind_blocks(meter, region, rows)) region->function = function;
    return !PyErr_Occurred();
}

void settle_loops(Meter *meter)
{
    for (Region *region = meter->regions; region; region = region->next) {
        for (unsigned index = 0; index < region->block_count && region->blocks[index]; index++) {
            region->blocks[index]->runs += region->tallies[index].runs;
            region->blocks[index]->cycle_correction += (int64_t)region->tallies[index].extra_cycles;
            region->tallies[index] = (BlockTally){0, 0};
        }
    }
}

void forget_loops(Meter *meter)
{
    settle_loops(meter);
    while (meter->regions) {
        Region *region = meter->regions;
        meter->regions = region->next;
        for (unsigned index = 0; index < region->block_count && region->blocks[index]; index++) {
            region->blocks[index]->region = NULL;
            region->blocks[index]->flags &= (uint16_t)~BLOCK_COMPILED;
        }
        free(region);
    }
}

void copy_registers(const Meter *meter, uint32_t *values, uint32_t used, int first, bool to_unicorn)
{
    for (int number = 0; used; number++, used >>= 1) {
        if (!(used & 1)) continue;
        int id = first == REG_R0 && number > 12 ? (number == 13 ? REG_SP : REG_LR) : first + number;
        if (to_unicorn)
            set_register(meter, id, values[number]);
        else
            values[number] = get_register(meter, id);
    }
}

static int call_loop(Meter *meter, const Block *block, Context *context)
{
    const Region *region = block->region;
    context->fpscr = 0;
    if (region->float_registers) {
        context->fpscr = get_register(meter, REG_FPSCR);
        if ((context->fpscr & (FPSCR_MODES | FPSCR_INEXACT)) != FPSCR_INEXACT || !(get_register(meter, REG_CONTROL) & FPCA))
            return -1;
    }
    uint32_t fpscr = context->fpscr, nzcv = context->nzcv = get_register(meter, REG_APSR_NZCV);
    copy_registers(meter, context->r, region->core_registers, REG_R0, false);
    copy_registers(meter, context->s, region->float_registers, REG_S0, false);
    int last = region->function(context, block->index_in_region);
    if (last < 0) return last;
    copy_registers(meter, context->r, region->core_registers, REG_R0, true);
    copy_registers(meter, context->s, region->float_registers, REG_S0, true);
    if (context->nzcv != nzcv) set_register(meter, REG_APSR_NZCV, context->nzcv);
    if (context->fpscr != fpscr) set_register(meter, REG_FPSCR, context->fpscr);
    set_register(meter, REG_PC, context->r[15] | 1); /* which makes Unicorn leave the block that it was to run */
    return last;
}

void note_compiled_cycles(Meter *meter, Count cycles)
{
    meter->compiled_cycles += cycles;
    meter->next_review += cycles;
    meter->next_look += cycles - cycles / LOOK_SPACING;
}

/* Whether it has run, from this block on. */
bool run_loop(Meter *meter, Block *block)
{
    const Region *region = block->region;
    if (!region->function || meter->loop.turn || meter->cycles >= meter->next_look || !loops_may_run(meter))
        return false;
    Context context;
    Count look = meter->cycles + LOOK_SPACING * (meter->next_look - meter->cycles);
    context.cycles = meter->cycles;
    context.limit = look < meter->limit ? look : meter->limit;
    context.ram = meter->ram;
    context.flash = meter->flash_memory;
    context.tallies = region->tallies;
    int last = call_loop(meter, block, &context);
    Count cycles = context.cycles - meter->cycles;
    if (context.cycles < context.limit) block->credit += (long long)cycles - ENTRY_COST_CYCLES;
    if (block->credit > MOST_CREDIT_CYCLES) block->credit = MOST_CREDIT_CYCLES;
    if (block->credit < 0) block->flags &= (uint16_t)~BLOCK_COMPILED;
    if (last < 0) return false;
    meter->block = region->blocks[last];
    meter->cycles += cycles;
    meter->instructions += context.instructions;
    note_compiled_cycles(meter, cycles);
    return true;
}
