#include "stride.h"

#include "fast_math.h"

typedef struct {
    float lag;   /* in samples */
    float power; /* of the acceleration that repeats after the lag */
} repeat;

static float covariance(const history *past, int lag)
{
    int count = (past->count - lag) / 4 * 4;
    float sum = 0.0f;
    for (int axis = 0; axis < AXES; axis++) {
        const float *values = latest(&past->accel[axis], count);
        sum += dot(values, values - lag, count);
    }
    return sum / (float)count;
}

/* The best peak of the autocovariance, placed between samples by a parabola. */
static repeat find_repeat(const history *past)
{
    repeat best = {SHORTEST_STRIDE, 0.0f};
    float best_merit = 0.0f;
    float before = covariance(past, SHORTEST_STRIDE - 1), here = covariance(past, SHORTEST_STRIDE);
    for (int lag = SHORTEST_STRIDE; lag <= LONGEST_STRIDE; lag++) {
        float after = covariance(past, lag + 1);
        if (here > before && here >= after) {
            float shift = 0.5f * (after - before) / (2.0f * here - before - after);
            float power = here + 0.25f * shift * (after - before);
            float merit = power * (1.0f - LAG_COST * (float)lag);
            if (merit > best_merit) {
                best = (repeat){(float)lag + shift, power};
                best_merit = merit;
            }
        }
        before = here;
        here = after;
    }
    return best;
}

/* A walk has a bounce at each step, which pedalling and most exercises of the arm lack. */
static bool is_like_a_walk(const history *past, repeat found)
{
    float swing_mg = __builtin_sqrtf(found.power);
    bool has_steps = found.lag < LONGEST_STEP ||
                     covariance(past, (int)(0.5f * found.lag + 0.5f)) > LEAST_BOUNCE * found.power;
    return has_steps && swing_mg > GENTLEST_WALK_MG && swing_mg < HARDEST_WALK_MG;
}

void stride_find(stride *arm, const history *past)
{
    repeat found = find_repeat(past);
    float rhythm = found.power / (covariance(past, 0) + ACCEL_NOISE_MG * ACCEL_NOISE_MG);
    arm->steadiness = min_float(rhythm * rhythm / (FULL_RHYTHM * FULL_RHYTHM), 1.0f);
    /* Less signal repeats more by chance. */
    float least_rhythm = WALK_RHYTHM * __builtin_sqrtf(WINDOW / (float)past->count);
    if (rhythm > least_rhythm && is_like_a_walk(past, found)) {
        arm->walk_votes += arm->walk_votes < WALK_READINGS;
    } else {
        arm->walk_votes -= arm->walk_votes >= 0;
    }
    arm->rate_bins = FFT_SIZE / found.lag;
    arm->width_bins = LINE_BINS * WINDOW / (float)past->count; /* a part-filled window has wider peaks */
}

static inline float nearness(const stride *arm, float bin, float width_bins)
{
    float harmonic = max_float((float)(int)(bin / arm->rate_bins + 0.5f), 1.0f);
    float distance = (bin - harmonic * arm->rate_bins) / width_bins;
    return 1.0f / (1.0f + distance * distance * distance * distance);
}

float stride_line(const stride *arm, int bin)
{
    return arm->steadiness * nearness(arm, (float)bin, arm->width_bins);
}

float stride_suspicion(const stride *arm, float bpm, float clarity)
{
    float trust = clarity * nearness(arm, bpm / BIN_BPM, LINE_REACH * arm->width_bins);
    return (is_walking(arm) ? WALK_SUSPICION : 1.0f) * (1.0f - trust);
}
