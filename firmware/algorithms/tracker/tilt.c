#include "tilt.h"

#include "fast_math.h"

void tilt_learn(tilt *slope, const history *past, float clarity, bool locked)
{
    float power = QUANTISATION_POWER;
    for (int channel = 0; channel < past->channels; channel++) {
        const float *values = latest(&past->ppg[channel], past->count);
        power += dot(values, values, past->count) / (float)past->count;
    }
    float log_power = fast_log(power), gain = locked ? LEARNING_GAIN * clarity : 1.0f;
    slope->usual_log_power += gain * (log_power - slope->usual_log_power);
    slope->emphasis = clamp_float(TILT * (log_power - slope->usual_log_power), 0.0f, EMPHASIS);
}

void tilt_apply(const tilt *slope, float *values, int count)
{
    for (int i = count - 1; i > 0; i--) {
        values[i] -= slope->emphasis * values[i - 1];
    }
}
