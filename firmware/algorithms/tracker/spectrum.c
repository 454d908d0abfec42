#include "spectrum.h"

#include <float.h>
#include <string.h>

#include "fast_math.h"
#include "history.h"

#define TINY 1e-12f
#define BACKGROUND_START 16

void spectrum_clear(spectrum *window) { memset(window->merged, 0, sizeof window->merged); }

/* Weights each sample by about the inverse of the power around it, which is best for a steady tone. */
static void transform_levelled(complex_float *transform, const float *residual, const float *weights,
                               int count)
{
    float values[WINDOW] = {0};
    for (int i = 0; i < count; i++) {
        values[i] = residual[i] * residual[i];
    }
    power_to_levelling_weights(values, count);
    for (int i = 0; i < count; i++) {
        float middle = (float)i + 0.5f;
        float taper = min_float(min_float(middle, (float)count - middle) * (1.0f / TAPER), 1.0f);
        float recency = 1.0f + RECENCY * (middle * (2.0f / (float)count) - 1.0f);
        /* In a few seconds of a slow pulse, each beat would look like a burst. */
        float further = count == WINDOW ? values[i] * weights[i] : 1.0f;
        values[i] *= further * residual[i] * taper * recency;
    }
    padded_fft(transform, values, WINDOW);
}

void spectrum_add_channel(spectrum *window, int channel, const float *residual, const float *weights,
                          int count, const float *expected)
{
    transform_levelled(window->transform, residual, weights, count);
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
    float gain = window->has_past ? LEARNING_GAIN : 1.0f;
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

static void find_contrast(spectrum *window, const stride *arm, float suspicion)
{
    float *contrast = window->contrast;
    memset(contrast, 0, sizeof window->contrast);
    memcpy(contrast + LOW_BIN, window->amplitudes + LOW_BIN, (BINS - LOW_BIN) * sizeof(float));
    smooth_both_ways(contrast + LOW_BIN, BINS - LOW_BIN, BACKGROUND_SPREAD, BACKGROUND_START);
    for (int bin = 0; bin < BINS; bin++) {
        float background = contrast[bin < LOW_BIN ? LOW_BIN : bin], amplitude = window->amplitudes[bin];
        float discount = 1.0f + LINE_DISCOUNT * suspicion * stride_line(arm, bin);
        contrast[bin] = amplitude * amplitude / ((background * background + BACKGROUND_FLOOR) * discount);
    }
}

/* A beat keeps this phase wherever the window falls, and noise does not. A weak harmonic counts less. */
static complex_float shape_at(const spectrum *window, int bin)
{
    complex_float first = {window->merged[bin].re, -window->merged[bin].im};
    complex_float shape = complex_product(window->merged[2 * bin], complex_product(first, first));
    float size = complex_power(first) * __builtin_sqrtf(complex_power(window->merged[2 * bin]));
    float strength = window->contrast[2 * bin];
    float scale = strength / ((strength + 1.0f) * (size + FLT_MIN));
    return (complex_float){scale * shape.re, scale * shape.im};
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

void spectrum_likelihood(spectrum *window, const stride *arm, float suspicion, float *likelihood)
{
    find_amplitudes(window);
    find_contrast(window, arm, suspicion);
    window->has_past = true;
    const float *contrast = window->contrast;
    for (int bin = LOW_BIN; bin < HIGH_BIN; bin++) {
        complex_float shape = window->shapes[bin - LOW_BIN] = shape_at(window, bin);
        float likeness = shape.re * window->usual_shape.re + shape.im * window->usual_shape.im;
        float score =
            fast_exp((1.0f - HARMONIC_POWER) * fast_log(contrast[bin]) +
                     HARMONIC_POWER * fast_log(harmonic_support(contrast, bin)) + SHAPE_WEIGHT * likeness);
        score /= 1.0f + OCTAVE_DOUBT * odd_harmonics_of_half(contrast, bin);
        likelihood[bin - LOW_BIN] = fast_exp(SHARPNESS * fast_log(EVIDENCE_FLOOR + score));
    }
}

void spectrum_learn_shape(spectrum *window, const float *probability)
{
    complex_float seen = {0.0f, 0.0f}, *usual = &window->usual_shape;
    for (int rate = 0; rate < RATES; rate++) {
        seen.re += probability[rate] * window->shapes[rate].re;
        seen.im += probability[rate] * window->shapes[rate].im;
    }
    usual->re += LEARNING_GAIN * (seen.re - usual->re);
    usual->im += LEARNING_GAIN * (seen.im - usual->im);
}
