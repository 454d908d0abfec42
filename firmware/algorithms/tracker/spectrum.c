#include "spectrum.h"

#include <string.h>

#include "fast_math.h"
#include "history.h"

#define TINY 1e-12f
#define BACKGROUND_START 16

void spectrum_clear(spectrum *window) { memset(window->merged, 0, sizeof window->merged); }

static void transform_levelled(complex_float *transform, const float *residual, int count)
{
    float weights[WINDOW];
    for (int i = 0; i < count; i++) {
        weights[i] = residual[i] * residual[i];
    }
    power_to_levelling_weights(weights, count);
    memset(transform, 0, FFT_SIZE * sizeof *transform);
    for (int i = 0; i < count; i++) {
        float middle = (float)i + 0.5f;
        float taper = min_float(min_float(middle, (float)count - middle) / TAPER, 1.0f);
        float recency = 1.0f + RECENCY * (2.0f * middle / (float)count - 1.0f);
        transform[i].re = residual[i] * weights[i] * taper * recency;
    }
    fft_forward(transform, FFT_SIZE);
}

void spectrum_add_channel(spectrum *window, int channel, const float *residual, int count,
                          const float *expected)
{
    transform_levelled(window->transform, residual, count);
    float total = QUANTISATION_POWER, at_pulse = 0.0f, others_at_pulse = 0.0f, in_phase = 0.0f;
    for (int rate = 0; rate < RATES; rate++) {
        complex_float own = window->transform[LOW_BIN + rate];
        complex_float others = window->merged[LOW_BIN + rate];
        total += complex_power(own);
        at_pulse += expected[rate] * complex_power(own);
        others_at_pulse += expected[rate] * complex_power(others);
        in_phase += expected[rate] * (own.re * others.re + own.im * others.im);
    }
    float weight = at_pulse / total / __builtin_sqrtf(total);
    /* Motion can oppose two channels for a while, so only a lasting opposition turns one over. */
    float agreement = in_phase / (__builtin_sqrtf(at_pulse * others_at_pulse) + TINY);
    float gain = window->has_past ? AGREEMENT_GAIN : 1.0f;
    window->agreement[channel] += gain * (agreement - window->agreement[channel]);
    if (window->agreement[channel] < INVERTED_AGREEMENT) {
        weight = -weight;
    }
    for (int bin = 0; bin < BINS; bin++) {
        window->merged[bin].re += weight * window->transform[bin].re;
        window->merged[bin].im += weight * window->transform[bin].im;
    }
}

static void find_amplitudes(spectrum *window)
{
    for (int bin = 0; bin < BINS; bin++) {
        window->amplitudes[bin] = __builtin_sqrtf(complex_power(window->merged[bin]));
    }
    float sum = 0.0f;
    for (int bin = LOW_BIN; bin < HIGH_BIN; bin++) {
        sum += window->amplitudes[bin];
    }
    float scale = 1.0f / (sum / RATES + TINY);
    for (int bin = 0; bin < BINS; bin++) {
        window->amplitudes[bin] *= scale;
    }
}

static void find_contrast(spectrum *window)
{
    float *smooth = window->contrast;
    memset(window->contrast, 0, sizeof window->contrast);
    memcpy(smooth + LOW_BIN, window->amplitudes + LOW_BIN, (BINS - LOW_BIN) * sizeof(float));
    smooth_both_ways(smooth + LOW_BIN, BINS - LOW_BIN, BACKGROUND_SPREAD, BACKGROUND_START);
    float gain = window->has_past ? BACKGROUND_GAIN : 1.0f;
    window->has_past = true;
    for (int bin = LOW_BIN; bin < BINS; bin++) {
        window->background[bin] += gain * (smooth[bin] - window->background[bin]);
    }
    for (int bin = 0; bin < BINS; bin++) {
        float background = window->background[bin < LOW_BIN ? LOW_BIN : bin];
        float amplitude = window->amplitudes[bin];
        window->contrast[bin] = amplitude * amplitude / (background * background + BACKGROUND_FLOOR);
    }
}

static float harmonic_support(const float *contrast, int bin)
{
    const float *second = &contrast[2 * bin];
    const float *third = &contrast[3 * bin];
    return HARMONIC_FLOOR + HARMONIC_CREDIT * contrast[bin] +
           0.25f * (second[-1] + 2.0f * second[0] + second[1]) +
           THIRD_HARMONIC / 3.0f * (third[-1] + third[0] + third[1]);
}

/* Large if this bin is itself the second harmonic of a slower pulse. */
static float odd_harmonics_of_half(const float *contrast, int bin)
{
    float first = contrast[bin / 2] + contrast[(bin + 1) / 2];
    float third = contrast[3 * bin / 2] + contrast[(3 * bin + 1) / 2];
    return 0.5f * __builtin_sqrtf(first * third);
}

void spectrum_likelihood(spectrum *window, float *likelihood)
{
    find_amplitudes(window);
    find_contrast(window);
    const float *contrast = window->contrast;
    for (int bin = LOW_BIN; bin < HIGH_BIN; bin++) {
        float score = fast_exp(FUNDAMENTAL_POWER * fast_log(contrast[bin]) +
                               HARMONIC_POWER * fast_log(harmonic_support(contrast, bin)));
        score /= 1.0f + OCTAVE_DOUBT * odd_harmonics_of_half(contrast, bin);
        likelihood[bin - LOW_BIN] = fast_exp(SHARPNESS * fast_log(EVIDENCE_FLOOR + score));
    }
}
