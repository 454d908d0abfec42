#include "scalogram.h"

#include "pairs.h"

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
    int most = 0;
    for (int scale = 1; scale <= SCALES; scale++) {
        int maxima = sum_of_halves(sums->maxima[scale]);
        if (maxima > most) {
            best = scale;
            most = maxima;
        }
    }
    return best;
}
