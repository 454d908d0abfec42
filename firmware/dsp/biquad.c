#include "biquad.h"

#include "fast_math.h"

/* The analogue frequency that the bilinear transform maps to this one. */
static float prewarp(float frequency_hz, float rate_hz)
{
    float angle = PI_F * frequency_hz / rate_hz;
    return fast_sin(angle) / fast_cos(angle);
}

/* Bilinear transform of (n2 s^2 + n1 s + n0) / (s^2 + d1 s + d0). */
static biquad digitise(float n2, float n1, float n0, float d1, float d0)
{
    float scale = 1.0f / (1.0f + d1 + d0);
    return (biquad){
        .b0 = (n2 + n1 + n0) * scale,
        .b1 = 2.0f * (n0 - n2) * scale,
        .b2 = (n2 - n1 + n0) * scale,
        .a1 = 2.0f * (d0 - 1.0f) * scale,
        .a2 = (1.0f - d1 + d0) * scale,
    };
}

/* The prototype's pole is -sin(angle) + j cos(angle). */
static float pole_angle(int pair, int order) { return PI_F * (float)(2 * pair + 1) / (float)(2 * order); }

void butterworth_lowpass(biquad *sections, int count, float corner_hz, float rate_hz)
{
    float w = prewarp(corner_hz, rate_hz);
    for (int i = 0; i < count; i++) {
        sections[i] = digitise(0.0f, 0.0f, w * w, 2.0f * w * fast_sin(pole_angle(i, 2 * count)), w * w);
    }
}

void butterworth_highpass(biquad *sections, int count, float corner_hz, float rate_hz)
{
    float w = prewarp(corner_hz, rate_hz);
    for (int i = 0; i < count; i++) {
        sections[i] = digitise(1.0f, 0.0f, 0.0f, 2.0f * w * fast_sin(pole_angle(i, 2 * count)), w * w);
    }
}

static biquad bandpass_section(float pole_re, float pole_im, float width)
{
    return digitise(0.0f, width, 0.0f, -2.0f * pole_re, pole_re * pole_re + pole_im * pole_im);
}

void butterworth_bandpass(biquad *sections, int count, float low_hz, float high_hz, float rate_hz)
{
    float low = prewarp(low_hz, rate_hz);
    float high = prewarp(high_hz, rate_hz);
    float width = high - low;
    for (int pair = 0; pair < count / 2; pair++) {
        /* A prototype pole p becomes q +- sqrt(q^2 - low * high), where q = p * width / 2. */
        float q_re = -0.5f * width * fast_sin(pole_angle(pair, count));
        float q_im = 0.5f * width * fast_cos(pole_angle(pair, count));
        float square_re = q_re * q_re - q_im * q_im - low * high;
        float square_im = 2.0f * q_re * q_im;
        float modulus = __builtin_sqrtf(square_re * square_re + square_im * square_im);
        float root_im = __builtin_sqrtf(0.5f * (modulus - square_re));
        float root_re = 0.5f * square_im / root_im;
        sections[2 * pair] = bandpass_section(q_re + root_re, q_im + root_im, width);
        sections[2 * pair + 1] = bandpass_section(q_re - root_re, q_im - root_im, width);
    }
    if (count % 2) {
        sections[count - 1] = digitise(0.0f, width, 0.0f, width, low * high);
    }
}

float biquad_filter(const biquad *sections, biquad_state *states, int count, float x)
{
    for (int i = 0; i < count; i++) {
        const biquad *section = &sections[i];
        float y = section->b0 * x + states[i].z1;
        states[i].z1 = section->b1 * x - section->a1 * y + states[i].z2;
        states[i].z2 = section->b2 * x - section->a2 * y;
        x = y;
    }
    return x;
}
