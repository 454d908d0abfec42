/* The amplitude spectrum of one window, over the band in which a pulse can lie. */
#ifndef SPECTRUM_H
#define SPECTRUM_H

#include "parameters.h"
#include "ranges.h"

#define WINDOW_SAMPLES (WINDOW_S * RATE_HZ)
#define TINY 1e-12f

typedef struct {
    float amplitude[BINS]; /* a tone's peak is its amplitude */
} spectrum;

/* With a Hamming window. The signal is at RATE_HZ / decimation, where that is a power of two. */
void take_spectrum(const float *signal, int count, int decimation, spectrum *result);

/* The rates of the highest peaks in the range, highest first. Returns how many it found. */
int find_peaks(const spectrum *source, bpm_range range, float *found_bpm, int wanted);

float amplitude_at(const spectrum *source, float bpm);

/* The energy of a parabola fitted to the lobe that holds `bpm`, over the square of the lobe's height. */
float spread_at(const spectrum *source, float bpm);

#endif
