#include "spectrum.h"

#include <string.h>

#include "fast_math.h"
#include "fft.h"

#define TINY 1e-12f

static complex_float work[FFT_SIZE];

void take_spectrum(const float *signal, int count, int decimation, spectrum *result)
{
    float total_weight = 0.0f;
    memset(work, 0, sizeof work);
    for (int i = 0; i < count; i++) {
        float weight = 0.54f - 0.46f * fast_cos(2.0f * PI_F * (float)i / (float)(count - 1));
        work[i].re = weight * signal[i];
        total_weight += weight;
    }
    fft_forward(work, FFT_SIZE / decimation);
    for (int i = 0; i < BINS; i++) {
        result->amplitude[i] = 2.0f * __builtin_sqrtf(complex_power(work[FIRST_BIN + i])) / total_weight;
    }
}

static int nearest_bin(float bpm)
{
    return (int)clamp_float(bpm / BPM_PER_BIN - FIRST_BIN + 0.5f, 0.0f, BINS - 1);
}

float amplitude_at(const spectrum *source, float bpm) { return source->amplitude[nearest_bin(bpm)]; }

int find_peaks(const spectrum *source, bpm_range range, float *found_bpm, int wanted)
{
    const float *amplitude = source->amplitude;
    int count = 0;
    for (int i = 1; i < BINS - 1; i++) {
        float rise = amplitude[i] - amplitude[i - 1];
        float fall = amplitude[i] - amplitude[i + 1];
        if (rise <= 0.0f || fall < 0.0f) {
            continue;
        }
        /* A parabola through three bins places the peak between them. */
        float bpm = ((float)(FIRST_BIN + i) + 0.5f * (rise - fall) / (rise + fall)) * BPM_PER_BIN;
        if (!in_range(range, bpm)) {
            continue;
        }
        for (int rank = 0; rank < count; rank++) {
            if (amplitude_at(source, bpm) > amplitude_at(source, found_bpm[rank])) {
                float displaced = found_bpm[rank];
                found_bpm[rank] = bpm;
                bpm = displaced;
            }
        }
        if (count < wanted) {
            found_bpm[count++] = bpm;
        }
    }
    return count;
}

float spread_at(const spectrum *source, float bpm)
{
    const float *amplitude = source->amplitude;
    int top = nearest_bin(bpm);
    while (top > 0 && amplitude[top - 1] > amplitude[top]) {
        top--;
    }
    while (top < BINS - 1 && amplitude[top + 1] > amplitude[top]) {
        top++;
    }
    float energy = amplitude[top] * amplitude[top];
    for (int i = top - 1; i >= 0 && amplitude[i] < amplitude[i + 1]; i--) {
        energy += amplitude[i] * amplitude[i];
    }
    for (int i = top + 1; i < BINS && amplitude[i] < amplitude[i - 1]; i++) {
        energy += amplitude[i] * amplitude[i];
    }
    return energy / (amplitude[top] * amplitude[top] + TINY);
}
