/* The rates that one window could mean, and what the two modes need to know of each. */
#ifndef CANDIDATES_H
#define CANDIDATES_H

#include <stdbool.h>

#include "spectrum.h"

#define CHANNELS 2
#define SPECTRAL_CANDIDATES 5
#define MOTION_PEAKS_PER_AXIS 2

typedef struct {
    float bpm;
    float amplitude;
    float spread;
} candidate;

typedef struct {
    candidate items[SPECTRAL_CANDIDATES + 1];
    int count;
} channel_candidates;

typedef struct {
    float bpm[3 * MOTION_PEAKS_PER_AXIS];
    int count;
} motion_peaks;

/* Up to five rates in the range, from SSA if asked and then from the spectrum, and YIN's. */
void find_candidates(const float *ppg, int count, bpm_range range, bool with_ssa, channel_candidates *found);

/* Appends the dominant rates of one axis, unless it is all but still. */
void add_motion_peaks(const float *axis_mg, int count, motion_peaks *found);

#endif
