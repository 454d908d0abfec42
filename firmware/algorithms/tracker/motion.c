#include "motion.h"

#include "fast_math.h"

static int row_start(int row) { return row * (row + 1) / 2; }

static const float *regressor(const history *past, int index, int count)
{
    return latest(&past->accel[index / TAPS], count) - index % TAPS;
}

float motion_activity(const history *past, int count)
{
    float energy = 0.0f;
    for (int axis = 0; axis < AXES; axis++) {
        const float *values = latest(&past->accel[axis], count);
        energy += dot(values, values, count);
    }
    float rms_mg = __builtin_sqrtf(energy / (float)count);
    return rms_mg / (rms_mg + HALF_ACTIVE_MG);
}

static void weigh_samples(float *weights, const history *past)
{
    for (int i = 0; i < past->count; i++) {
        weights[i] = 0.0f;
        for (int channel = 0; channel < past->channels; channel++) {
            float value = latest(&past->ppg[channel], past->count)[i];
            weights[i] += value * value;
        }
    }
    power_to_levelling_weights(weights, past->count);
}

static void factorise(motion_fit *fit)
{
    float ridge = ACCEL_NOISE_MG * ACCEL_NOISE_MG * HOP / (1.0f - MOTION_MEMORY);
    for (int row = 0; row < REGRESSORS; row++) {
        ridge += RIDGE / REGRESSORS * fit->gram[row_start(row) + row];
    }
    for (int row = 0; row < REGRESSORS; row++) {
        float *own = &fit->factor[row_start(row)];
        for (int column = 0; column <= row; column++) {
            const float *other = &fit->factor[row_start(column)];
            float rest = fit->gram[row_start(row) + column];
            for (int k = 0; k < column; k++) {
                rest -= own[k] * other[k];
            }
            own[column] =
                column < row ? rest / other[column] : __builtin_sqrtf(max_float(rest, 0.0f) + ridge);
        }
    }
}

void motion_learn(motion_fit *fit, const history *past)
{
    weigh_samples(fit->weights, past);
    /* Each sample is learnt once, when it is new. */
    int count = past->count < 2 * HOP ? past->count : HOP;
    const float *weights = fit->weights + past->count - count;
    for (int row = 0; row < REGRESSORS; row++) {
        float weighted[2 * HOP];
        const float *values = regressor(past, row, count);
        for (int i = 0; i < count; i++) {
            weighted[i] = weights[i] * weights[i] * values[i];
        }
        for (int column = 0; column <= row; column++) {
            float *sum = &fit->gram[row_start(row) + column];
            *sum = MOTION_MEMORY * *sum + dot(weighted, regressor(past, column, count), count);
        }
        for (int channel = 0; channel < past->channels; channel++) {
            float *sum = &fit->cross[channel][row];
            *sum = MOTION_MEMORY * *sum + dot(weighted, latest(&past->ppg[channel], count), count);
        }
    }
    factorise(fit);
}

static void solve(const float *factor, const float *cross, float *gains)
{
    for (int row = 0; row < REGRESSORS; row++) {
        float rest = cross[row];
        for (int k = 0; k < row; k++) {
            rest -= factor[row_start(row) + k] * gains[k];
        }
        gains[row] = rest / factor[row_start(row) + row];
    }
    for (int row = REGRESSORS - 1; row >= 0; row--) {
        float rest = gains[row];
        for (int k = row + 1; k < REGRESSORS; k++) {
            rest -= factor[row_start(k) + row] * gains[k];
        }
        gains[row] = rest / factor[row_start(row) + row];
    }
}

void motion_remove(const motion_fit *fit, const history *past, int channel, float *residual)
{
    float gains[REGRESSORS];
    solve(fit->factor, fit->cross[channel], gains);
    const float *ppg = latest(&past->ppg[channel], past->count);
    for (int i = 0; i < past->count; i++) {
        float rest = ppg[i];
        for (int axis = 0; axis < AXES; axis++) {
            const float *accel = latest(&past->accel[axis], past->count) + i;
#pragma GCC unroll 6
            for (int tap = 0; tap < TAPS; tap++) {
                rest -= gains[axis * TAPS + tap] * accel[-tap];
            }
        }
        residual[i] = fit->weights[i] * rest;
    }
}
