#include "scale_search.h"

#include "../tdhr/pairs.h"
#include "../tdhr/peaks.h"

static int count_maxima(const int16_t *window, int count, int scale)
{
    uint32_t maxima = 0;
    /* Unrolled, so that an estimate on a noisy window still ends within a sample period at 64 MHz. */
#pragma GCC unroll 4
    for (int i = scale; i < count - scale; i += 2) {
        maxima += are_above_both(pair_at(window + i), pair_at(window + i - scale), pair_at(window + i + scale));
    }
    return sum_of_halves(maxima);
}

/* Two samples one scale apart cannot both be maxima, so each maximum rules out one of the other samples. */
static int most_maxima(int count, int scale) { return (count - scale) / 2; }

int search_best_scale(const int16_t *window, int count)
{
    int best = 1;
    int best_maxima = 0;
    for (int scale = 1; best <= LAMBDA_MAX && 2 * scale < count && most_maxima(count, scale) > best_maxima;
         scale++) {
        int maxima = count_maxima(window, count, scale);
        if (maxima > best_maxima) {
            best = scale;
            best_maxima = maxima;
        }
    }
    return best;
}
