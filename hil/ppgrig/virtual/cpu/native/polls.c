/* Runs firmware that polls in compiled blocks, since Unicorn needs longer for an access than the chip does for
 * a whole turn. Each block is charged and followed as on_block would, and each access has its exact time.
 *
 * A block that gives up is run again by Unicorn, which is handed the accesses that have been made already. */
#include "meter.h"

enum { STREAK_GAP_CYCLES = 256, STREAK_ACCESSES = 256, ACCESSES_BETWEEN_REVIEWS = 1 << 16 };
/* While looking for idle loops pays, skipping them is faster still. */
enum { FRUITLESS_LOOK_INTERVAL = 4096 };
#define SYST_CVR 0xE000E018u
#define CORE_REGISTERS 0x7FFFu

/* Call it for each access to a register that Unicorn makes. */
void note_polling(Meter *meter)
{
    Polls *polls = &meter->polls;
    long long present = now(meter);
    polls->streak = present - polls->last_access_tick < STREAK_GAP_CYCLES ? polls->streak + 1 : 0;
    polls->last_access_tick = present;
    if (polls->streak < STREAK_ACCESSES || meter->loop.interval < FRUITLESS_LOOK_INTERVAL) return;
    if (meter->block->poll)
        meter->block->flags |= BLOCK_POLLS;
    else if (++polls->slow_accesses % ACCESSES_BETWEEN_REVIEWS == 0)
        meter->next_review = 0;
}

/* A repeated write is made only once, at the time of the last. That is when a watchdog was last fed. */
static bool make_owed_write(Meter *meter)
{
    Polls *polls = &meter->polls;
    if (!polls->write_is_owed) return true;
    polls->write_is_owed = false;
    Count cycles = meter->cycles;
    unsigned int cycles_ahead = meter->cycles_ahead;
    meter->cycles = polls->owed_at_cycle;
    meter->cycles_ahead = 0;
    bool is_well = access_bus(meter, true, polls->written.address, 4, polls->written.value);
    meter->cycles = cycles;
    meter->cycles_ahead = cycles_ahead;
    return is_well;
}

static void forget_reads(Polls *polls)
{
    for (unsigned index = 0; index < KEPT_READS; index++) polls->reads[index].address = 0;
}

/* As for an idle loop, nothing outside the core changes while the meter stays steady. */
static bool access_unless_repeated(Meter *meter, bool writes, uint32_t address, uint32_t value)
{
    Polls *polls = &meter->polls;
    Count cycle = meter->cycles - meter->cycles_ahead;
    bool is_repeat = writes && polls->written.address == address && polls->written.value == value;
    bool has_alarm = meter->next_alarm <= now(meter);
    if (!meter->steady || has_alarm || cycle >= meter->steady_until) {
        if (is_repeat && !has_alarm) polls->write_is_owed = false; /* this one is the last */
        if (!make_owed_write(meter)) return false;
        forget_reads(polls);
        polls->written.address = 0;
        meter->steady = true;
        meter->steady_until = UINT64_MAX;
    } else if (is_repeat) {
        polls->owed_at_cycle = cycle;
        return polls->write_is_owed = true;
    }
    KnownWord *known = writes ? &polls->written : &polls->reads[(address / 4 ^ address >> 12) % KEPT_READS];
    if (!writes && known->address == address && known->holds) {
        meter->bus_value = known->value;
        return true;
    }
    if (!make_owed_write(meter) || !access_bus(meter, writes, address, 4, value)) return false;
    if (writes)
        forget_reads(polls);
    else
        value = meter->bus_value;
    /* A reader's first call may have cleared a flag. */
    *known = (KnownWord){address, value, meter->read_was_stored || (known->address == address && known->value == value)};
    return true;
}

static int on_compiled_access(Context *context, uint32_t pc, uint32_t address, uint32_t *value, int writes,
                              uint32_t extra_cycles)
{
    Meter *meter = context->meter;
    Polls *polls = &meter->polls;
    if (polls->made == MOST_BLOCK_ACCESSES || address % 4 || !loops_may_run(meter)) return false;
    if (address >> 12 != polls->register_page) {
        if (memory_at(meter, address) || !is_register_page(meter, address)) return false;
        polls->register_page = address >> 12;
    }
    const Step *step = step_at(meter, pc);
    meter->cycles += extra_cycles;
    meter->cycles_ahead = step->cycles_after;
    polls->pc = pc;
    if (address == DWT_CYCCNT && !writes)
        meter->bus_value = read_cyccnt(meter, pc, step);
    else if (address == SYST_CVR && !writes && now(meter) < meter->next_alarm)
        meter->bus_value = systick_count(meter);
    else
        polls->has_raised = !access_unless_repeated(meter, writes, address, *value);
    meter->cycles -= extra_cycles;
    meter->cycles_ahead = polls->pc = 0;
    if (polls->has_raised) return false;
    *value = polls->values[polls->made++] = meter->bus_value;
    return true;
}

/* Whether the block has made this access already. If Python raised in it, `stop` is set. */
bool replay_access(Meter *meter, int *stop)
{
    Polls *polls = &meter->polls;
    if (polls->replayed < polls->made) {
        meter->bus_value = polls->values[polls->replayed++];
        return true;
    }
    if (!polls->has_raised) return false;
    polls->has_raised = false;
    *stop = STOP_LIMIT;
    return true;
}

static Block *next_poll(const Meter *meter, uint32_t address)
{
    int branched = address != meter->block->end;
    Block *next = meter->block->successor[branched];
    if (next->address != address) {
        next = meter->buckets[address / 2 % BUCKET_COUNT];
        while (next && !(next->poll && next->address == address && next->entry_state == meter->block->exit_state[branched]))
            next = next->next_in_bucket;
    }
    return next && next->poll && !(next->flags & SLOW_FLAGS) ? next : NULL;
}

/* Whether the last block gave up. `context` is as it was before that one. */
static bool run_chain(Meter *meter, Context *context, Count until_cycle)
{
    for (;;) {
        Block *block = meter->block;
        meter->polls.made = meter->polls.replayed = 0;
        int extra_cycles = block->poll(context);
        if (extra_cycles < 0) return true;
        meter->polls.made = 0;
        correct(meter, extra_cycles, 0);
        context->instructions += block->instructions;
        bool goes_on = meter->cycles < meter->limit && meter->cycles < until_cycle && loops_may_run(meter);
        Block *next = goes_on ? next_poll(meter, context->r[15] & ~1u) : NULL;
        if (!next) return false;
        if (block->exits || next->flags & (BLOCK_STARTS_FUNCTION | BLOCK_LOWERS_STACK)) {
            set_register(meter, REG_SP, context->r[13]);
            follow_flow(meter, next);
        }
        charge(meter, next);
    }
}

/* From the block that has just been charged, if it may. */
void run_polls(Meter *meter)
{
    Polls *polls = &meter->polls;
    if (meter->loop.interval < FRUITLESS_LOOK_INTERVAL) meter->block->flags &= (uint16_t)~BLOCK_POLLS;
    if (meter->loop.turn || meter->cycles >= meter->next_look || meter->unprivileged || !loops_may_run(meter)) return;
    Context context;
    context.meter = meter;
    context.access = on_compiled_access;
    context.ram = meter->ram;
    context.flash = meter->flash_memory;
    context.instructions = 0;
    context.nzcv = get_register(meter, REG_APSR_NZCV);
    copy_registers(meter, context.r, CORE_REGISTERS, REG_R0, false);
    Count began = meter->cycles, next_look = meter->next_look;
    meter->steady = false;
    polls->register_page = DWT_CYCCNT >> 12;
    bool gave_up = run_chain(meter, &context, began + LOOK_SPACING * (next_look - began));
    if (!polls->has_raised && !make_owed_write(meter)) {
        polls->has_raised = gave_up;
        pause_run(meter);
    }
    meter->next_look = next_look;
    note_compiled_cycles(meter, meter->cycles - began);
    if (!context.instructions) {
        meter->block->flags &= (uint16_t)~BLOCK_POLLS;
        return;
    }
    copy_registers(meter, context.r, CORE_REGISTERS, REG_R0, true);
    set_register(meter, REG_APSR_NZCV, context.nzcv);
    set_register(meter, REG_PC, context.r[15]);
    polls->resumes_block = gave_up;
    if (gave_up) meter->next_look = 0; /* which takes on_block off its fast path */
}

/* False if Python raised. */
bool add_poll(Meter *meter, CompiledBlock function, uint32_t address, uint32_t size, uint32_t state)
{
    Block *block = find_hooked_block(meter, address, size, state);
    if (block) block->poll = function;
    return !PyErr_Occurred();
}
