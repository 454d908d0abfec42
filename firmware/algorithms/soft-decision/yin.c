#include "yin.h"

#include "spectrum.h"

static float squared_difference(const float *signal, int count, int lag)
{
    float sum = 0.0f;
#pragma GCC unroll 4
    for (int i = YIN_LONGEST_LAG + 1; i < count; i++) {
        float step = signal[i] - signal[i - lag];
        sum += step * step;
    }
    return sum;
}

float yin_bpm(const float *signal, int count)
{
    float difference[YIN_LONGEST_LAG + 2];
    float running_sum = 0.0f;
    float normalised[YIN_LONGEST_LAG + 2];
    for (int lag = 1; lag <= YIN_LONGEST_LAG + 1; lag++) {
        difference[lag] = squared_difference(signal, count, lag);
        running_sum += difference[lag];
        normalised[lag] = difference[lag] * (float)lag / (running_sum + TINY);
    }
    /* The first dip under the threshold, or else the deepest. */
    float best_bpm = 0.0f;
    float best_depth = 1.0f;
    for (int lag = YIN_SHORTEST_LAG; lag <= YIN_LONGEST_LAG && best_depth >= YIN_THRESHOLD; lag++) {
        float fall = difference[lag - 1] - difference[lag];
        float rise = difference[lag + 1] - difference[lag];
        if (fall > 0.0f && rise >= 0.0f && normalised[lag] < best_depth) {
            best_depth = normalised[lag];
            best_bpm = 60.0f * RATE_HZ / ((float)lag + 0.5f * (fall - rise) / (fall + rise));
        }
    }
    return best_bpm;
}
