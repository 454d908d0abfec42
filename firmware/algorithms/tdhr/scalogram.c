#include "scalogram.h"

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

void scalogram_grow(scalogram *sums, const int16_t *window, int count)
{
    const int16_t *end = window + count - 2;
    const uint32_t newest = pair_at(end);
    for (int scale = 1; 2 * scale < count; scale++) {
        sums->maxima[scale] += are_above_both(pair_at(end - scale), newest, pair_at(end - 2 * scale));
    }
}

/* Most of the algorithm's cycles go here. Both ends share a loop, so that each sum is stored once. */
void scalogram_slide(scalogram *sums, const int16_t *start)
{
    const int16_t *end = start + WINDOW_SAMPLES;
    const uint32_t oldest = pair_at(start), newest = pair_at(end);
    for (int scale = 1; scale <= SCALES; scale++) {
        sums->maxima[scale] += are_above_both(pair_at(end - scale), newest, pair_at(end - 2 * scale)) -
                               are_above_both(pair_at(start + scale), oldest, pair_at(start + 2 * scale));
    }
}

int scalogram_best_scale(const scalogram *sums)
{
    int best = 1;
    uint32_t most = 0;
    for (int scale = 1; scale <= SCALES; scale++) {
        uint32_t maxima = (sums->maxima[scale] & 0xFFFF) + (sums->maxima[scale] >> 16);
        if (maxima > most) {
            best = scale;
            most = maxima;
        }
    }
    return best;
}
