#include "normaliser.h"

#include "fast_math.h"

#define BASELINE_STEP (1.0f / 16) /* a corner near 0.33 Hz */
#define LEVEL_STEP (1.0f / 64)    /* a time constant of 2 s */
#define PPG_FLOOR_COUNTS 1.0f
#define ACCEL_FLOOR_MG 150.0f /* keeps a still wrist's noise small */
#define LARGEST_INPUT 4.0f

void normalise(normaliser *state, const ppg_sample *sample, float inputs[FEATURES])
{
    const int32_t raw[FEATURES] = {sample->ppg_counts[0], sample->accel_mg[0], sample->accel_mg[1],
                                   sample->accel_mg[2]};
    float *swing = state->swing;
    for (int i = 0; i < FEATURES; i++) {
        /* From whole steps, since a float that held the baseline itself would lose the pulse's precision. */
        int32_t step = state->started ? raw[i] - state->last_raw[i] : 0;
        swing[i] = (swing[i] + (float)step) * (1.0f - BASELINE_STEP);
        state->last_raw[i] = raw[i];
    }
    state->started = 1;
    float accel_mg = __builtin_sqrtf(swing[1] * swing[1] + swing[2] * swing[2] + swing[3] * swing[3]);
    state->ppg_level_counts += LEVEL_STEP * (__builtin_fabsf(swing[0]) - state->ppg_level_counts);
    state->accel_level_mg += LEVEL_STEP * (accel_mg - state->accel_level_mg);
    for (int i = 0; i < FEATURES; i++) {
        float scale = i == 0 ? state->ppg_level_counts + PPG_FLOOR_COUNTS : state->accel_level_mg + ACCEL_FLOOR_MG;
        inputs[i] = clamp_float(swing[i] / scale, -LARGEST_INPUT, LARGEST_INPUT);
    }
}
