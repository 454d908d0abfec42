/* Fourier transforms with no tables and no scratch memory. Needs fast_math.c. */
#ifndef FFT_H
#define FFT_H

typedef struct {
    float re, im;
} complex_float;

/* In place, as numpy.fft.fft. `size` is a power of two. */
void fft_forward(complex_float *values, int size);

/* In place, as numpy.fft.ifft. */
void fft_inverse(complex_float *values, int size);

/* The squared magnitude of the transform at one frequency (Goertzel), for any `count`.
 * Cheaper than an FFT when only a narrow band is wanted. */
float tone_power(const float *signal, int count, float cycles_per_sample);

static inline complex_float complex_product(complex_float a, complex_float b)
{
    return (complex_float){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline float complex_power(complex_float z) { return z.re * z.re + z.im * z.im; }

#endif
