#include "padded_fft.h"

#include "fast_math.h"

#define PADDING 4

/* (cos - 1, sin), which loses less precision than (cos, sin) as it is applied again and again. */
static complex_float turn_by(float angle)
{
    float half_sine = fast_sin(0.5f * angle);
    return (complex_float){-2.0f * half_sine * half_sine, fast_sin(angle)};
}

static inline complex_float turned(complex_float twiddle, complex_float turn)
{
    complex_float change = complex_product(twiddle, turn);
    return (complex_float){twiddle.re + change.re, twiddle.im + change.im};
}

/* Pairs of samples as complex values, in bit-reversed order. Against zeros, the first two stages only copy.
 */
static void load_pairs(complex_float *values, const float *signal, int pairs)
{
    for (int i = 0, reversed = 0; i < pairs; i++) {
        for (int copy = 0; copy < PADDING; copy++) {
            values[PADDING * reversed + copy] = (complex_float){signal[2 * i], signal[2 * i + 1]};
        }
        int bit = pairs >> 1;
        for (; reversed & bit; bit >>= 1) {
            reversed ^= bit;
        }
        reversed |= bit;
    }
}

static void run_later_stages(complex_float *values, int size)
{
    for (int half = PADDING; half < size; half *= 2) {
        complex_float twiddle = {1.0f, 0.0f}, turn = turn_by(-PI_F / (float)half);
        for (int offset = 0; offset < half; offset++) {
            for (complex_float *pair = values + offset; pair < values + size; pair += 2 * half) {
                complex_float even = pair[0], odd = complex_product(pair[half], twiddle);
                pair[0] = (complex_float){even.re + odd.re, even.im + odd.im};
                pair[half] = (complex_float){even.re - odd.re, even.im - odd.im};
            }
            twiddle = turned(twiddle, turn);
        }
    }
}

/* The transforms of the even and the odd samples lie mixed in each bin and its mirror image. */
static void unmix(complex_float *bins, int size)
{
    complex_float twiddle = {0.5f, 0.0f}, turn = turn_by(-PI_F / (float)size);
    bins[0] = (complex_float){bins[0].re + bins[0].im, 0.0f};
    for (int bin = 1; bin <= size / 2; bin++) {
        twiddle = turned(twiddle, turn);
        complex_float low = bins[bin], high = bins[size - bin];
        complex_float even = {0.5f * (low.re + high.re), 0.5f * (low.im - high.im)};
        complex_float odd = complex_product((complex_float){low.im + high.im, high.re - low.re}, twiddle);
        bins[bin] = (complex_float){even.re + odd.re, even.im + odd.im};
        bins[size - bin] = (complex_float){even.re - odd.re, odd.im - even.im};
    }
}

void padded_fft(complex_float *bins, const float *signal, int count)
{
    load_pairs(bins, signal, count / 2);
    run_later_stages(bins, 2 * count);
    unmix(bins, 2 * count);
}
