/* One spectrum from all channels, and what it says for each heart rate. */
#ifndef TRACKER_SPECTRUM_H
#define TRACKER_SPECTRUM_H

#include <stdbool.h>

#include "padded_fft.h"
#include "parameters.h"
#include "ppg_algorithm.h"
#include "stride.h"

/* Arrays over the pulse band have this many entries, and the first is LOW_BIN. */
#define RATES (HIGH_BIN - LOW_BIN)

/* All zero is a fresh start. */
typedef struct {
    complex_float merged[BINS];
    float agreement[PPG_MAX_CHANNELS]; /* with the channels before it, from -1 to 1 */
    complex_float usual_shape;
    bool has_past;
    /* The transform is over before the others are written. */
    union {
        complex_float transform[BINS];
        struct {
            float amplitudes[BINS];       /* with a mean of 1 over the pulse band */
            float contrast[3 * HIGH_BIN]; /* power over the background's; zero beyond the last bin */
            complex_float shapes[RATES];  /* the second harmonic's phase against the first's */
        };
    };
} spectrum;

void spectrum_clear(spectrum *window);

/* Adds a channel in phase with the others, by its share of power where the pulse is `expected`. */
void spectrum_add_channel(spectrum *window, int channel, const float *residual, const float *weights,
                          int count, const float *expected);

/* Sets `amplitudes`, and scores each rate by how far it and its harmonics stand above the background, and by
 * its likeness to the earlier beats. Power on the stride's lines counts less, by `suspicion`. */
void spectrum_likelihood(spectrum *window, const stride *arm, float suspicion, float *likelihood);

/* Learns the beat's shape from the rates that are believed. Call it after spectrum_likelihood. */
void spectrum_learn_shape(spectrum *window, const float *probability);

#endif
