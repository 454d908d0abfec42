/* The spectrum of a real signal with three times its length of zeros after it. Needs fast_math.c. */
#ifndef PADDED_FFT_H
#define PADDED_FFT_H

#include "fft.h"

/* As numpy.fft.rfft(signal, 4 * count)[: 2 * count], for a quarter of fft_forward's work.
 * `count` is a power of two from 4, and `bins` has room for twice as many. */
void padded_fft(complex_float *bins, const float *signal, int count);

#endif
