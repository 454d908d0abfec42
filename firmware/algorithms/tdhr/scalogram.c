#include "scalogram.h"

/* Steps from an end of the window into it. Inlined, so that direction and change are constants. */
static inline void tally_triples(uint16_t *maxima, const int16_t *end, int count, int direction, int change)
{
    int outer = *end;
    int scales = (count - 1) / 2;
    for (int scale = 1; scale <= scales; scale++) {
        maxima[scale] = (uint16_t)(maxima[scale] + change * is_above_both(end[direction * scale], outer,
                                                                          end[direction * 2 * scale]));
    }
}

void scalogram_add_newest(scalogram *sums, const int16_t *window, int count)
{
    tally_triples(sums->maxima, window + count - 1, count, -1, 1);
}

void scalogram_remove_oldest(scalogram *sums, const int16_t *window, int count)
{
    tally_triples(sums->maxima, window, count, 1, -1);
}

int scalogram_best_scale(const scalogram *sums)
{
    int best = 1;
    for (int scale = 2; scale <= SCALES; scale++) {
        if (sums->maxima[scale] > sums->maxima[best]) {
            best = scale;
        }
    }
    return best;
}
