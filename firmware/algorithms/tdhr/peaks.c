#include "peaks.h"

#define LOWEST_BPM 40
#define FEWEST_PEAKS (WINDOW_SAMPLES * LOWEST_BPM / (60 * RATE_HZ)) /* Eq. 13 */

/* Times are in half samples, since a flat peak lies between two. */
typedef struct {
    uint16_t halves[WINDOW_SAMPLES / 2];
    int count;
    int peaks; /* that bound at least one of these periods */
} period_list;

/* Eq. 8, but no higher than 2: nothing asks for more. A neighbour outside the window counts as 1. */
static int column_sum(const int16_t *window, int count, int i, int lambda)
{
    int sum = 0;
    for (int scale = 1; scale <= lambda && sum < 2; scale++) {
        bool inside = i >= scale && i + scale < count;
        sum += !(inside && window[i] > window[i - scale] && window[i] > window[i + scale]);
    }
    return sum;
}

static bool moved_between(const bool *moving, int from_halves, int to_halves)
{
    for (int i = from_halves / 2; moving && i <= (to_halves + 1) / 2; i++) {
        if (moving[i]) {
            return true;
        }
    }
    return false;
}

static void find_periods(period_list *periods, const int16_t *window, const bool *moving, int count, int lambda)
{
    const unsigned flat_peak = 0x2112; /* Eq. 10, as the last four column sums */
    unsigned sums = 0;
    int previous = -1;
    int last_counted = -1;
    periods->count = periods->peaks = 0;
    for (int i = 0; i < count; i++) {
        int sum = column_sum(window, count, i, lambda);
        sums = (sums << 4 | (unsigned)sum) & 0xFFFF;
        if (sum != 0 && sums != flat_peak) {
            continue;
        }
        int peak = sum == 0 ? 2 * i : 2 * i - 3;
        if (previous >= 0 && !moved_between(moving, previous, peak)) {
            periods->halves[periods->count++] = (uint16_t)(peak - previous);
            periods->peaks += previous == last_counted ? 1 : 2;
            last_counted = peak;
        }
        previous = peak;
    }
}

/* A period is known to half a sample either way, so it fills the classes [p - 1, p) and [p, p + 1). */
static int weight_below(const period_list *periods, int edge_halves)
{
    int weight = 0;
    for (int i = 0; i < periods->count; i++) {
        weight += (periods->halves[i] <= edge_halves) + (periods->halves[i] < edge_halves);
    }
    return weight;
}

/* The median of grouped data: find the middle class, then interpolate within it. */
static float median_bpm(const period_list *periods)
{
    int edge = 0;
    for (int step = WINDOW_SAMPLES; step > 0; step /= 2) {
        if (weight_below(periods, edge + step) <= periods->count) {
            edge += step;
        }
    }
    int below = weight_below(periods, edge);
    int within = weight_below(periods, edge + 1) - below;
    return (float)(2 * 60 * RATE_HZ * within) / (float)(edge * within + periods->count - below);
}

float rate_from_peaks(const int16_t *window, const bool *moving, int count, int lambda)
{
    static period_list periods;
    if (lambda > LAMBDA_MAX) {
        return 0.0f;
    }
    find_periods(&periods, window, moving, count, lambda);
    return periods.peaks >= FEWEST_PEAKS ? median_bpm(&periods) : 0.0f;
}

_Static_assert(FEWEST_PEAKS >= 2, "a reading needs a period");
_Static_assert((WINDOW_SAMPLES & (WINDOW_SAMPLES - 1)) == 0, "the median's search halves the window's length");
