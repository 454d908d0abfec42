/* Wait states of the flash, with the instruction cache in front of it. docs/virtual-board.md gives the rules. */
#include "meter.h"

enum { FLASH_WAIT_CYCLES = 2, CACHE_MISS_CYCLES = 3 };

static bool is_cached(Flash *flash, uint32_t line)
{
    uint32_t *tags = flash->tags[line % CACHE_SETS], tag = line + 1; /* so that 0 is an empty way */
    if (tags[0] == tag) return true;
    bool hit = tags[1] == tag;
    tags[1] = tags[0];
    tags[0] = tag;
    return hit;
}

/* The line that was read last serves the fetches that follow on in it. */
void wait_for_fetches(Meter *meter, const Block *block, bool branched)
{
    Flash *flash = &meter->flash;
    Count hits = 0, misses = 0;
    uint32_t line = block->address / CACHE_LINE_BYTES, last = (block->end - 1) / CACHE_LINE_BYTES;
    if (!branched && line == flash->last_line) line++;
    for (flash->last_line = last; line <= last; line++) {
        if (flash->cache_enabled && is_cached(flash, line))
            hits++;
        else
            misses++;
    }
    correct(meter, (int)misses * (flash->cache_enabled ? CACHE_MISS_CYCLES : FLASH_WAIT_CYCLES), 0);
    if (!flash->cache_enabled || !flash->counts) return;
    tally(meter, &flash->hits, hits);
    tally(meter, &flash->misses, misses);
}

/* Literals and tables come over the data bus, which has no cache. */
uint64_t on_waiting_read(void *engine, uint64_t address, unsigned size, Meter *meter)
{
    if (!meter->aborted) correct(meter, FLASH_WAIT_CYCLES, 0);
    return on_refused_read(engine, address, size, meter);
}
