/* The heart rate from the autocorrelation of the last eight seconds. */
#include "heart_rate.h"

#define WINDOW (8 * SAMPLE_RATE_HZ)
#define SHORTEST_LAG (SAMPLE_RATE_HZ * 60 / 190)
#define LONGEST_LAG (SAMPLE_RATE_HZ * 60 / 40)

static float history[WINDOW];
static float baseline, smooth;
static unsigned samples;

void heart_rate_add(int counts) {
    baseline += samples ? 0.15f * ((float)counts - baseline) : (float)counts;
    smooth += 0.3f * ((float)counts - baseline - smooth);
    history[samples++ % WINDOW] = smooth;
}

/* Not divided by the overlap, so that one beat scores higher than two. */
static float correlation(unsigned lag) {
    float sum = 0;
    for (unsigned index = samples + lag; index < samples + WINDOW; index++) {
        sum += history[index % WINDOW] * history[(index - lag) % WINDOW];
    }
    return sum;
}

float heart_rate_bpm(void) {
    float bpm = 0, best = 0;
    float before = correlation(SHORTEST_LAG - 1), here = correlation(SHORTEST_LAG);
    for (unsigned lag = SHORTEST_LAG; lag <= LONGEST_LAG && samples >= WINDOW; lag++) {
        float after = correlation(lag + 1);
        if (here > best && here > before && here >= after) {
            float offset = 0.5f * (before - after) / (before - 2 * here + after);
            bpm = 60.0f * SAMPLE_RATE_HZ / ((float)lag + offset);
            best = here;
        }
        before = here;
        here = after;
    }
    return bpm;
}
