#include "spectrum.h"

#include <string.h>

#include "fast_math.h"
#include "fft.h"

#define BPM_PER_BIN (60.0f * RATE_HZ / FFT_SIZE)

static complex_float work[FFT_SIZE];

void take_spectrum(const float *signal, int count, int decimation, spectrum *result)
{
    /* Turning a unit vector gives the window's cosine for far less than a call for each sample. */
    float step = 2.0f * PI_F / (float)(count - 1);
    complex_float turn = {fast_cos(step), fast_sin(step)}, phase = {1.0f, 0.0f};
    float total_weight = 0.0f;
    memset(work, 0, sizeof work / (size_t)decimation);
    for (int i = 0; i < count; i++) {
        float weight = 0.54f - 0.46f * phase.re;
        phase = (complex_float){phase.re * turn.re - phase.im * turn.im, phase.re * turn.im + phase.im * turn.re};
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

static int top_of_lobe(const float *amplitude, int bin)
{
    while (bin > 0 && amplitude[bin - 1] > amplitude[bin]) {
        bin--;
    }
    while (bin < BINS - 1 && amplitude[bin + 1] > amplitude[bin]) {
        bin++;
    }
    return bin;
}

float spread_at(const spectrum *source, float bpm)
{
    int top = top_of_lobe(source->amplitude, nearest_bin(bpm));
    const float *lobe = &source->amplitude[top];
    int reach = 0; /* to the nearer minimum */
    while (top - reach > 0 && top + reach < BINS - 1 && lobe[-reach - 1] < lobe[-reach] &&
           lobe[reach + 1] < lobe[reach]) {
        reach++;
    }
    /* These polynomials are orthogonal over the band, so the fit's energy is the sum of their shares. */
    float projection[3] = {0}, norm[3] = {0};
    for (int i = -reach; i <= reach; i++) {
        float polynomial[3] = {1.0f, (float)i, (float)(3 * i * i - reach * (reach + 1))};
        for (int order = 0; order < 3; order++) {
            projection[order] += polynomial[order] * lobe[i];
            norm[order] += polynomial[order] * polynomial[order];
        }
    }
    float energy = 0.0f;
    for (int order = 0; order < 3; order++) {
        energy += projection[order] * projection[order] / (norm[order] + TINY);
    }
    return energy / (lobe[0] * lobe[0] + TINY);
}
