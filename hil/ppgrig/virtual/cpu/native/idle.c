/* Skips the turns of a loop that only waits, and charges them as if they had run.
 *
 * A turn that leaves the registers and RAM as it found them, and makes the same bus accesses as the turn
 * before, will go on repeating until something outside the core changes. */
#include "meter.h"

#include <string.h>

/* Looking costs about as much as running a thousand cycles, so it gets rarer while it finds nothing. */
#define SHORTEST_INTERVAL 64u
#define LONGEST_INTERVAL 65536u
#define SHORTEST_WAIT 256u /* one for the next count of a fast timer is not worth finding */
#define SHORTEST_REACH (LONGEST_TURN_BLOCKS / 64)
#define BUS_ACCESS_WEIGHT 2048u /* the cycles that could have run in the time of one call to Python */

static const struct {
    int first, last;
} STATE_REGISTERS[] = {
    {REG_R0, REG_R0 + 12}, {REG_SP, REG_SP},         {REG_LR, REG_LR},
    {REG_XPSR, REG_XPSR},  {REG_MSP, REG_CONTROL},   {REG_PRIMASK, REG_FAULTMASK},
    {REG_FPSCR, REG_FPSCR}, {REG_S0, REG_S0 + 31},
};

/* With `keep` it takes the registers as they are now. Otherwise it tells whether they are still so. */
bool registers_match(Meter *meter, uint32_t *kept, bool keep)
{
    for (size_t range = 0; range < sizeof STATE_REGISTERS / sizeof *STATE_REGISTERS; range++) {
        for (int id = STATE_REGISTERS[range].first; id <= STATE_REGISTERS[range].last; id++, kept++) {
            uint32_t value = get_register(meter, id);
            if (!keep && *kept != value) return false;
            *kept = value;
        }
    }
    return true;
}

/* The same for the pages of RAM that the core has ever reached. */
static bool ram_matches(Meter *meter, bool keep)
{
    Loop *loop = &meter->loop;
    if (keep) loop->ram_pages = meter->ram_pages_reached;
    for (unsigned page = 0; page < RAM_BYTES / RAM_PAGE_BYTES; page++) {
        if (!(loop->ram_pages >> page & 1)) continue;
        size_t offset = page * RAM_PAGE_BYTES;
        if (keep)
            memcpy(loop->ram + offset, meter->ram + offset, RAM_PAGE_BYTES);
        else if (memcmp(loop->ram + offset, meter->ram + offset, RAM_PAGE_BYTES))
            return false;
    }
    return loop->ram_pages == meter->ram_pages_reached;
}

static void begin_turn(Meter *meter, int turn)
{
    Loop *loop = &meter->loop;
    settle_calls(meter);
    settle_modes(meter);
    loop->turn = turn;
    loop->length = loop->tally_count = 0;
    loop->cycles = meter->cycles;
    loop->pending = meter->nvic.pending;
    loop->instructions = meter->instructions;
    loop->event = meter->event;
    loop->earlier_accesses = loop->accesses;
    loop->accesses = 0;
}

static void anchor_here(Meter *meter, unsigned reach)
{
    meter->steady = true;
    meter->steady_until = UINT64_MAX;
    meter->loop.reach = reach;
    meter->loop.accesses = 0;
    registers_match(meter, meter->loop.registers, true);
    begin_turn(meter, 1);
}

void stop_looking(Meter *meter, bool found)
{
    Loop *loop = &meter->loop;
    loop->turn = 0;
    if (found || !loop->interval)
        loop->interval = SHORTEST_INTERVAL;
    else if (loop->interval < LONGEST_INTERVAL)
        loop->interval *= 2;
    meter->next_look = meter->cycles + loop->interval;
}

/* The last turn is left to run, so that what it writes, such as a watchdog's reload, has its true time. */
static void skip_turns(Meter *meter)
{
    Loop *loop = &meter->loop;
    settle_calls(meter);
    settle_modes(meter);
    Count end = meter->limit < meter->steady_until ? meter->limit : meter->steady_until;
    Count turn_cycles = meter->cycles - loop->cycles;
    if (!meter->steady || !turn_cycles || end < meter->cycles + 2 * turn_cycles) return;
    Count turns = (end - meter->cycles) / turn_cycles - 1, ended = meter->cycles - meter->exception_cycles;
    for (unsigned index = loop->length; index--; ended = loop->trace[index].began) {
        Block *block = loop->trace[index].block;
        block->runs += turns;
        block->skipped_runs += turns;
        block->cycle_correction += (int64_t)(turns * (ended - loop->trace[index].began - block->cycles));
    }
    for (unsigned index = 0; index < loop->tally_count; index++)
        *loop->tallies[index].counter += turns * loop->tallies[index].amount;
    meter->next_review += turns * turn_cycles;
    meter->calls_settled = meter->modes_settled = meter->cycles += turns * turn_cycles;
    meter->instructions += turns * (meter->instructions - loop->instructions);
}

/* What the core has just read changes at this tick, with no alarm. */
void hold_until(Meter *meter, long long tick)
{
    long long cycle = tick - meter->idle_ticks;
    if (cycle < 0 || (Count)cycle < meter->steady_until) meter->steady_until = cycle < 0 ? 0 : (Count)cycle;
}

void note_tally(Meter *meter, Count *counter, Count amount)
{
    Loop *loop = &meter->loop;
    if (loop->tally_count == LONGEST_TURN_TALLIES) {
        meter->steady = false;
        return;
    }
    loop->tallies[loop->tally_count].counter = counter;
    loop->tallies[loop->tally_count++].amount = amount;
}

/* Call before charging each block, once next_look has come. */
void look_for_idle_loop(Meter *meter, Block *block)
{
    Loop *loop = &meter->loop;
    if (!loop->turn) {
        anchor_here(meter, SHORTEST_REACH);
    } else if (!meter->steady || loop->length == LONGEST_TURN_BLOCKS) {
        stop_looking(meter, false);
        return;
    } else if (block == loop->trace[0].block && registers_match(meter, loop->registers, false)) {
        if (loop->turn == 2) {
            bool repeats = loop->accesses == loop->earlier_accesses && loop->event == meter->event &&
                           loop->pending == meter->nvic.pending && ram_matches(meter, false);
            bool lasts = meter->steady_until > loop->cycles + SHORTEST_WAIT;
            if (repeats) skip_turns(meter);
            stop_looking(meter, repeats && lasts);
            return;
        }
        ram_matches(meter, true);
        begin_turn(meter, 2);
    } else if (loop->length == loop->reach) {
        /* Either the loop is longer, or the anchor came before it. */
        anchor_here(meter, 4 * loop->reach);
    }
    loop->trace[loop->length].block = block;
    loop->trace[loop->length++].began = meter->cycles - meter->exception_cycles;
}

void note_bus_access(Meter *meter, uint32_t address, uint32_t value)
{
    const uint64_t mixer = 0x9E3779B97F4A7C15u;
    uint64_t hash = (meter->loop.accesses ^ ((uint64_t)address << 32 | value)) * mixer;
    meter->loop.accesses = hash ^ hash >> 29;
    meter->next_look -= meter->next_look < BUS_ACCESS_WEIGHT ? meter->next_look : BUS_ACCESS_WEIGHT;
}
