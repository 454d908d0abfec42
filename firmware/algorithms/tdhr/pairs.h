/* AMPD's test (Eq. 7) on two samples at once, in the halves of a 32-bit word. tdhr-lstm uses this too. */
#ifndef PAIRS_H
#define PAIRS_H

#include <stdint.h>

/* Add it to every sample, since none may be negative: a half's top bit holds the result of its test. */
#define PAIR_BIAS 0x4000
#define TOP_BITS 0x80008000u

static inline uint32_t pair_at(const int16_t *first)
{
    uint32_t pair;
    __builtin_memcpy(&pair, first, sizeof pair);
    return pair;
}

/* 1 or 0 in each half. A top bit lent to a neighbour is used up only if the centre is higher. */
static inline uint32_t are_above_both(uint32_t centres, uint32_t ones, uint32_t others)
{
    return (~((ones + TOP_BITS - centres) | (others + TOP_BITS - centres)) & TOP_BITS) >> 15;
}

static inline int sum_of_halves(uint32_t pair) { return (int)((pair & 0xFFFF) + (pair >> 16)); }

#endif
