#include "history.h"

#include <string.h>

#define ENVELOPE_START 8

void history_start(history *past, int channels)
{
    past->channels = channels;
    past->settling = SETTLING_SAMPLES;
    butterworth_highpass(&past->sections[0], 1, HIGHPASS_HZ, RATE_HZ);
    /* One of its two differences is taken beforehand and exactly, so that a large level costs no precision.
     */
    past->sections[0].b1 = -past->sections[0].b0;
    past->sections[0].b2 = 0.0f;
    butterworth_lowpass(&past->sections[1], 1, LOWPASS_HZ, RATE_HZ);
}

/* Returns the change since the last value. */
static float add_to_trace(const history *past, trace *signal, float value)
{
    float slope = past->settling ? 0.0f : value - signal->level;
    signal->level = value;
    float filtered = biquad_filter(past->sections, signal->filter, FILTER_SECTIONS, slope);
    if (past->position % 2) {
        int slot = LONGEST_DELAY + WINDOW - HOP + past->position / 2;
        signal->values[slot] = filtered - EMPHASIS * signal->previous;
        signal->previous = filtered;
    }
    return slope;
}

static void add_to_roughness(roughness *rough, float slope)
{
    rough->this_hop += (slope - rough->slope) * (slope - rough->slope);
    rough->slope = slope;
}

void history_add(history *past, const ppg_sample *sample)
{
    if (past->position == SAMPLES_PER_READING) {
        history_advance(past); /* the caller skipped an estimate */
    }
    for (int channel = 0; channel < past->channels; channel++) {
        /* A saturated sensor no longer follows the ambient light, so subtracting it would add a signal. */
        uint16_t lit_counts = sample->ppg_counts[channel];
        float counts = (float)(lit_counts == UINT16_MAX ? lit_counts : lit_counts - sample->ambient_counts);
        add_to_roughness(&past->rough[channel], add_to_trace(past, &past->ppg[channel], counts));
    }
    for (int axis = 0; axis < AXES; axis++) {
        add_to_trace(past, &past->accel[axis], (float)sample->accel_mg[axis]);
    }
    if (past->settling) {
        past->settling--;
    } else if (past->position % 2 && past->count < WINDOW) {
        past->count++;
    }
    past->position++;
}

static void drop_oldest_hop(trace *signal)
{
    memmove(signal->values, signal->values + HOP, sizeof signal->values - HOP * sizeof(float));
}

void history_advance(history *past)
{
    for (int channel = 0; channel < past->channels; channel++) {
        drop_oldest_hop(&past->ppg[channel]);
        past->rough[channel].last_hop = past->rough[channel].this_hop;
        past->rough[channel].this_hop = 0.0f;
    }
    for (int axis = 0; axis < AXES; axis++) {
        drop_oldest_hop(&past->accel[axis]);
    }
    past->position = 0;
}

/* Every count here is a multiple of 4. */
float dot(const float *a, const float *b, int count)
{
    float sum = 0.0f;
    for (const float *end = a + count; a < end; a += 4, b += 4) {
        sum += (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
    }
    return sum;
}

void smooth_both_ways(float *values, int count, float gain, int start_count)
{
    float state = 0.0f;
    for (int i = 0; i < start_count; i++) {
        state += values[i];
    }
    state /= (float)start_count;
    for (int i = 0; i < count; i++) {
        values[i] = state += gain * (values[i] - state);
    }
    for (int i = count - 1; i >= 0; i--) {
        values[i] = state += gain * (values[i] - state);
    }
}

void power_to_levelling_weights(float *values, int count)
{
    smooth_both_ways(values, count, ENVELOPE_GAIN, ENVELOPE_START);
    /* The harmonic mean of the amplitude, which a burst barely moves. */
    float reciprocals = 0.0f;
    for (int i = 0; i < count; i++) {
        values[i] += QUANTISATION_POWER;
        reciprocals += 1.0f / __builtin_sqrtf(values[i]);
    }
    float usual = (float)(count * count) / (reciprocals * reciprocals);
    for (int i = 0; i < count; i++) {
        values[i] = __builtin_sqrtf((1.0f + ENVELOPE_FLOOR) * usual / (values[i] + ENVELOPE_FLOOR * usual));
    }
}
