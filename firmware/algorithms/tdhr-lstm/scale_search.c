#include "scale_search.h"

#include "../tdhr/peaks.h"

static int count_maxima(const int16_t *window, int count, int scale)
{
    int maxima = 0;
    for (int i = scale; i < count - scale; i++) {
        maxima += is_above_both(window[i], window[i - scale], window[i + scale]);
    }
    return maxima;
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
