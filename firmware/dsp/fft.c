#include "fft.h"

#include "fast_math.h"

static void reorder_by_reversed_bits(complex_float *values, int size)
{
    for (int i = 1, reversed = 0; i < size; i++) {
        int bit = size >> 1;
        for (; reversed & bit; bit >>= 1) {
            reversed ^= bit;
        }
        reversed |= bit;
        if (i < reversed) {
            complex_float held = values[i];
            values[i] = values[reversed];
            values[reversed] = held;
        }
    }
}

static void transform(complex_float *values, int size, float half_turn)
{
    reorder_by_reversed_bits(values, size);
    for (int half = 1; half < size; half *= 2) {
        /* The twiddle advances by (cos - 1, sin), which loses less precision than (cos, sin). */
        float step = half_turn / (float)half;
        float half_sine = fast_sin(0.5f * step);
        complex_float advance = {-2.0f * half_sine * half_sine, fast_sin(step)};
        complex_float twiddle = {1.0f, 0.0f};
        for (int offset = 0; offset < half; offset++) {
            for (int i = offset; i < size; i += 2 * half) {
                complex_float even = values[i];
                complex_float odd = values[i + half];
                float re = odd.re * twiddle.re - odd.im * twiddle.im;
                float im = odd.re * twiddle.im + odd.im * twiddle.re;
                values[i] = (complex_float){even.re + re, even.im + im};
                values[i + half] = (complex_float){even.re - re, even.im - im};
            }
            twiddle = (complex_float){
                twiddle.re + (twiddle.re * advance.re - twiddle.im * advance.im),
                twiddle.im + (twiddle.re * advance.im + twiddle.im * advance.re),
            };
        }
    }
}

void fft_forward(complex_float *values, int size) { transform(values, size, -PI_F); }

void fft_inverse(complex_float *values, int size)
{
    transform(values, size, PI_F);
    float scale = 1.0f / (float)size;
    for (int i = 0; i < size; i++) {
        values[i].re *= scale;
        values[i].im *= scale;
    }
}

float tone_power(const float *signal, int count, float cycles_per_sample)
{
    float angle = 2.0f * PI_F * cycles_per_sample;
    float cosine = fast_cos(angle);
    float feedback = 2.0f * cosine;
    float latest = 0.0f;
    float earlier = 0.0f;
    for (int i = 0; i < count; i++) {
        float next = signal[i] - earlier + feedback * latest;
        earlier = latest;
        latest = next;
    }
    return complex_power((complex_float){latest - cosine * earlier, fast_sin(angle) * earlier});
}
