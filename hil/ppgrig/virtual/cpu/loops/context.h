/* What the meter and a compiled loop share. */
#ifndef CONTEXT_H
#define CONTEXT_H

#include <stdint.h>

typedef struct {
    uint64_t runs, extra_cycles;
} BlockTally;

typedef struct Context {
    uint32_t r[16], s[32], nzcv, fpscr;
    uint64_t cycles, limit, instructions;
    uint8_t *ram;
    const uint8_t *flash;
    BlockTally *tallies;
    /* For a block that polls: a word of a peripheral. 0 means that the block must give up. */
    int (*access)(struct Context *context, uint32_t pc, uint32_t address, uint32_t *value, int writes,
                  uint32_t extra_cycles);
    void *meter;
} Context;

/* Runs from the block with this index. Gives that of the last one that ran, or -1 if none did. */
typedef int (*CompiledLoop)(Context *context, int entry);
/* Gives the cycles that depended on its data, or -1 if it gave up. */
typedef int (*CompiledBlock)(Context *context);

static inline int bit_length(uint32_t value)
{
    int length = 0;
    for (int shift = 16; shift; shift /= 2) {
        if (value >> shift) {
            value >>= shift;
            length += shift;
        }
    }
    return length + (int)value;
}

static inline uint32_t magnitude(uint32_t value, int is_signed)
{
    return is_signed && value >> 31 ? 0u - value : value;
}

/* The divider ends early, and otherwise yields four bits of the quotient a cycle: 2 to 12 in all. */
static inline int divide_cycles(uint32_t dividend, uint32_t divisor)
{
    if (!dividend || !divisor) return 2;
    int quotient_bits = bit_length(dividend) - bit_length(divisor);
    return quotient_bits < 0 ? 3 : 5 + quotient_bits / 4;
}

#endif
