/* Decides which pages Unicorn may use unasked. Every other access comes to bus.c, which is far slower.
 *
 * An RTOS moves its stack guard at each context switch, and emptying the TLB is dear. So a page that has lost
 * a right stays without it, and only one that is then used a great deal gets it back. */
#include "meter.h"

#define CHECKS_BEFORE_REVIEW 1024u
#define MOST_REGAINS 8

static const struct {
    uint32_t start, bytes;
} MEMORIES[] = {{0, FLASH_BYTES}, {CODE_RAM_START, RAM_BYTES}, {UICR_START, UICR_BYTES}, {RAM_START, RAM_BYTES}};

#define MEMORY_COUNT (sizeof MEMORIES / sizeof *MEMORIES)

static Grant *grant_at(Meter *meter, uint32_t address)
{
    Grant *grants = meter->grants;
    for (size_t index = 0; index < MEMORY_COUNT; grants += MEMORIES[index++].bytes / TLB_PAGE_BYTES)
        if (address - MEMORIES[index].start < MEMORIES[index].bytes)
            return grants + (address - MEMORIES[index].start) / TLB_PAGE_BYTES;
    return NULL;
}

static int unchecked_rights(const Meter *meter, uint32_t page, bool unprivileged)
{
    int rights = rights_to_page(meter, page, unprivileged);
    if (meter->ccr & UNALIGN_TRP) return rights & MAY_EXECUTE;
    for (unsigned index = 0; meter->watchpoints_set >> index; index++) {
        const Watchpoint *each = &meter->watchpoints[index];
        if (each->first < page + TLB_PAGE_BYTES && page <= each->last) rights &= ~each->accesses;
    }
    return rights;
}

static void renew_tlb(Meter *meter)
{
    meter->tlb_is_stale = true;
    pause_run(meter);
}

static void review_page(Meter *meter, Grant *grant, uint32_t page)
{
    for (int unprivileged = 0; unprivileged < 2; unprivileged++) {
        if (!grant->granted[unprivileged]) continue;
        uint8_t lost = (uint8_t)(grant->granted[unprivileged] & ~unchecked_rights(meter, page, unprivileged));
        grant->granted[unprivileged] ^= lost;
        grant->withheld |= lost;
        if (lost & MAY_EXECUTE) flag_blocks(meter, page, page + TLB_PAGE_BYTES - 1, BLOCK_UNVETTED);
        if (lost & (MAY_READ | MAY_WRITE)) renew_tlb(meter);
    }
}

/* Call this when the rules for these addresses may have become stricter. */
void review_grants(Meter *meter, uint32_t first, uint32_t last)
{
    for (size_t index = 0; index < MEMORY_COUNT; index++) {
        uint32_t start = MEMORIES[index].start, end = start + MEMORIES[index].bytes;
        uint32_t page = first < start ? start : first & ~(TLB_PAGE_BYTES - 1);
        for (Grant *grant = grant_at(meter, page); page < end && page <= last; page += TLB_PAGE_BYTES, grant++)
            if (grant->granted[0] | grant->granted[1]) review_page(meter, grant, page);
    }
}

void note_checked_access(Meter *meter, uint32_t address)
{
    Grant *grant = grant_at(meter, address);
    if (++grant->checked_accesses < CHECKS_BEFORE_REVIEW << grant->regains) return;
    grant->checked_accesses = 0;
    int regained = grant->withheld & unchecked_rights(meter, address & ~(TLB_PAGE_BYTES - 1), meter->unprivileged);
    grant->withheld &= (uint8_t)~regained;
    if (!(regained & (MAY_READ | MAY_WRITE))) return;
    grant->regains += grant->regains < MOST_REGAINS; /* a SoftDevice guards its RAM again after every call */
    renew_tlb(meter);
}

static bool is_unprivileged(const Meter *meter)
{
    return get_register(meter, REG_CONTROL) & NPRIV && !get_register(meter, REG_IPSR);
}

/* Whether the block may run. It is asked no more if its whole page may, in every mode that has been used. */
bool vet_block(Meter *meter, Block *block)
{
    Grant *grant = grant_at(meter, block->address);
    int rights = MAY_EXECUTE;
    for (int unprivileged = 0; unprivileged <= meter->was_unprivileged; unprivileged++)
        rights &= rights_to_page(meter, block->address & ~(TLB_PAGE_BYTES - 1), unprivileged);
    bool unprivileged = is_unprivileged(meter);
    if (!rights || !grant || unprivileged > meter->was_unprivileged)
        return mpu_allows(meter, block->address, MAY_EXECUTE, unprivileged);
    for (int mode = 0; mode <= meter->was_unprivileged; mode++) grant->granted[mode] |= MAY_EXECUTE;
    block->flags &= (uint16_t)~BLOCK_UNVETTED;
    return true;
}

/* Unicorn checks every store to an executable page for rewritten code, which is slow. So RAM is never both
 * writable and executable in its TLB, and find_block notices rewritten code instead. */
bool on_tlb_fill(void *engine, uint64_t address, int type, TlbEntry *entry, Meter *meter)
{
    (void)engine;
    uint32_t page = (uint32_t)address;
    const uint8_t *ram = ram_at(meter, page);
    uint32_t home = ram ? RAM_START + (uint32_t)(ram - meter->ram) : page;
    bool is_memory = memory_at(meter, page), waits = is_memory && !ram && meter->flash.waits;
    int rights = 0;
    if (is_memory) {
        bool unprivileged = is_unprivileged(meter);
        Grant *grant = grant_at(meter, page);
        rights = unchecked_rights(meter, page, unprivileged) & ~grant->withheld & (MAY_READ | (ram ? MAY_WRITE : 0));
        if (type == MEM_FETCH || !(rights & MAY_READ)) rights &= MAY_READ;
        grant->granted[unprivileged] |= (uint8_t)rights;
    }
    if (type == MEM_FETCH) {
        *entry = (TlbEntry){home, MAY_EXECUTE | (waits ? 0 : rights)};
        return true;
    }
    if (!rights)
        *entry = (TlbEntry){REFUSING_WINDOW + page, MAY_READ | MAY_WRITE};
    else if (ram)
        *entry = (TlbEntry){rights & MAY_WRITE ? home : READ_ONLY_WINDOW + page, MAY_READ | MAY_WRITE};
    else
        *entry = waits ? (TlbEntry){WAITING_WINDOW + page, MAY_READ | MAY_WRITE} : (TlbEntry){page, MAY_ALL};
    if (ram) meter->ram_pages_reached |= 1ull << (size_t)(ram - meter->ram) / RAM_PAGE_BYTES;
    clear_it_state(meter);
    return true;
}
