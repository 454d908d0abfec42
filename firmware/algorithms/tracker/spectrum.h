/* One spectrum from all channels, and what it says for each heart rate. */
#ifndef TRACKER_SPECTRUM_H
#define TRACKER_SPECTRUM_H

#include <stdbool.h>

#include "fft.h"
#include "parameters.h"
#include "ppg_algorithm.h"

/* Arrays over the pulse band have this many entries, and the first is LOW_BIN. */
#define RATES (HIGH_BIN - LOW_BIN)

/* All zero is a fresh start. */
typedef struct {
    complex_float merged[BINS];
    float background[BINS];
    float agreement[PPG_MAX_CHANNELS]; /* with the channels before it, from -1 to 1 */
    bool has_past;
    /* The transform is over before the other two are written. */
    union {
        complex_float transform[FFT_SIZE];
        struct {
            float amplitudes[BINS];       /* with a mean of 1 over the pulse band */
            float contrast[3 * HIGH_BIN]; /* power over the background's; zero beyond the last bin */
        };
    };
} spectrum;

void spectrum_clear(spectrum *window);

/* Adds a channel in phase with the others, by its share of power where the pulse is `expected`. */
void spectrum_add_channel(spectrum *window, int channel, const float *residual, int count,
                          const float *expected);

/* Sets `amplitudes`, and scores each rate by how far it and its harmonics stand above the background. */
void spectrum_likelihood(spectrum *window, float *likelihood);

#endif
