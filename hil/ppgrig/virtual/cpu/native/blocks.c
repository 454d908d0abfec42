/* The cache of costed blocks. Python works out each cost once. */
#include "meter.h"

#include <stdlib.h>
#include <string.h>

static Block *new_block(Meter *meter, uint32_t address, uint32_t size, PyObject *description)
{
    Block parsed = {.address = address, .size = size, .end = address + size};
    const char *steps;
    Py_ssize_t steps_bytes;
    if (!PyArg_ParseTuple(description, "KKHHIIiIIy#", &parsed.cycles, &parsed.instructions, &parsed.flags,
                          &parsed.exits, &parsed.entry_drop, &parsed.exit_drop, &parsed.ending,
                          &parsed.exit_state[0], &parsed.exit_state[1], &steps, &steps_bytes))
        return NULL;
    if ((size_t)steps_bytes != size / 2 * sizeof(Step)) {
        PyErr_SetString(PyExc_ValueError, "a block needs one step for each halfword");
        return NULL;
    }
    Block *block = malloc(sizeof(Block) + (size_t)steps_bytes + size);
    if (!block) {
        PyErr_NoMemory();
        return NULL;
    }
    *block = parsed;
    block->flags |= BLOCK_UNVETTED | (meter->flash.waits && !ram_at(meter, address) ? BLOCK_WAITS : 0);
    block->successor[0] = block->successor[1] = &meter->origin;
    block->steps = memcpy(block + 1, steps, (size_t)steps_bytes);
    block->code = (uint8_t *)block->steps + steps_bytes;
    if (block->flags & BLOCK_IN_RAM) memcpy(block->code, ram_at(meter, address), size);
    return block;
}

/* NULL when Python raised, or wants the block translated again before it runs. */
Block *find_block(Meter *meter, uint32_t address, uint32_t size, uint32_t state)
{
    Block **bucket = &meter->buckets[address / 2 % BUCKET_COUNT];
    for (Block *block = *bucket; block; block = block->next_in_bucket) {
        if (block->address != address || block->size != size || block->entry_state != state || block->rewritten)
            continue;
        if (!(block->flags & BLOCK_IN_RAM) || !memcmp(block->code, ram_at(meter, address), size)) return block;
        block->rewritten = true;
    }
    PyObject *description = PyObject_CallFunction(meter->describe, "III", address, size, state);
    if (!description) return NULL;
    if (description == Py_None) meter->paused = true;
    Block *block = description == Py_None ? NULL : new_block(meter, address, size, description);
    Py_DECREF(description);
    if (block) {
        block->entry_state = state;
        block->next_in_bucket = *bucket;
        *bucket = block;
    }
    return block;
}

/* The first try may only have set its hooks. */
Block *find_hooked_block(Meter *meter, uint32_t address, uint32_t size, uint32_t state)
{
    Block *block = find_block(meter, address, size, state);
    return block || PyErr_Occurred() ? block : find_block(meter, address, size, state);
}

const Step *step_at(const Meter *meter, uint32_t address)
{
    static const Step outside;
    const Block *block = meter->block;
    return address - block->address < block->size ? &block->steps[(address - block->address) / 2] : &outside;
}

/* Those that start in this range. */
void flag_blocks(Meter *meter, uint32_t first, uint32_t last, unsigned flag)
{
    for (uint32_t index = 0; index <= (last - first) / 2 && index < BUCKET_COUNT; index++) {
        for (Block *block = meter->buckets[(first / 2 + index) % BUCKET_COUNT]; block; block = block->next_in_bucket) {
            if (block->address - first > last - first) continue;
            block->flags |= (uint16_t)flag;
            if (block->region && flag != BLOCK_UNVETTED) block->region->function = NULL;
        }
    }
}

void leave_block(Meter *meter)
{
    meter->origin.successor[0] = meter->origin.successor[1] = &meter->origin;
    meter->block = &meter->origin;
}

void forget_blocks(Meter *meter)
{
    forget_loops(meter);
    for (unsigned index = 0; index < BUCKET_COUNT; index++) {
        while (meter->buckets[index]) {
            Block *block = meter->buckets[index];
            meter->buckets[index] = block->next_in_bucket;
            free(block);
        }
    }
    leave_block(meter);
    stop_looking(meter, false);
}
