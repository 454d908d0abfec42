#include "spectrum.h"

#include <string.h>

#include "fft.h"

#define LOWESS_RADIUS 7
#define HILBERT_SIZE 128
#define FFT_SIZE 512
#define BPM_PER_BIN (60.0f * SPECTRUM_RATE_HZ / FFT_SIZE)
#define FIRST_BIN ((int)(MIN_BPM / BPM_PER_BIN) + 1)
#define LAST_BIN ((int)(MAX_BPM / BPM_PER_BIN))
#define TINY 1e-6f

static complex_float work[FFT_SIZE];

/* The value at `centre` of a line fitted to its neighbours with tricube weights. */
static float lowess(const sliding_window *signal, int centre)
{
    float w = 0.0f, wx = 0.0f, wxx = 0.0f, wy = 0.0f, wxy = 0.0f;
    int first = centre < LOWESS_RADIUS ? 0 : centre - LOWESS_RADIUS + 1;
    for (int i = first; i < centre + LOWESS_RADIUS && i < signal->count; i++) {
        float x = (float)(i - centre) * (1.0f / LOWESS_RADIUS);
        float y = window_at(signal, i);
        float taper = 1.0f - __builtin_fabsf(x * x * x);
        float weight = taper * taper * taper;
        w += weight;
        wx += weight * x;
        wxx += weight * x * x;
        wy += weight * y;
        wxy += weight * x * y;
    }
    return (wxx * wy - wx * wxy) / (w * wxx - wx * wx);
}

/* Divides the first `count` values by their Hilbert envelope, and clears the rest. */
static void normalise_amplitude(int count)
{
    fft_forward(work, HILBERT_SIZE);
    work[0] = (complex_float){0};
    memset(&work[HILBERT_SIZE / 2], 0, HILBERT_SIZE / 2 * sizeof work[0]);
    fft_inverse(work, HILBERT_SIZE);
    for (int i = 0; i < count; i++) {
        work[i] = (complex_float){work[i].re / (__builtin_sqrtf(complex_power(work[i])) + TINY), 0.0f};
    }
    memset(&work[count], 0, (size_t)(FFT_SIZE - count) * sizeof work[0]);
}

static float power_between(int first_bin, int last_bin)
{
    float power = 0.0f;
    for (int bin = first_bin; bin <= last_bin; bin++) {
        power += complex_power(work[bin]);
    }
    return power;
}

candidate spectrum_estimate(const sliding_window *signal)
{
    memset(work, 0, HILBERT_SIZE * sizeof work[0]);
    for (int i = 0; i < signal->count; i++) {
        work[i].re = window_at(signal, i) - lowess(signal, i);
    }
    normalise_amplitude(signal->count);
    fft_forward(work, FFT_SIZE);
    int peak = FIRST_BIN;
    for (int bin = FIRST_BIN; bin <= LAST_BIN; bin++) {
        if (complex_power(work[bin]) > complex_power(work[peak])) {
            peak = bin;
        }
    }
    int main_lobe = FFT_SIZE / signal->count;
    return (candidate){
        .bpm = (float)peak * BPM_PER_BIN,
        .quality = power_between(peak - main_lobe, peak + main_lobe) / (power_between(0, FFT_SIZE / 2) + TINY),
    };
}
