/* The rates that one window could mean, and what the two modes need to know of each. */
#ifndef CANDIDATES_H
#define CANDIDATES_H

#include "spectrum.h"

typedef struct {
    float bpm;
    float amplitude;
    float spread;
    int channel;
    bool from_yin; /* and so perhaps on the flank of a peak */
} candidate;

typedef struct {
    candidate items[CHANNELS * (SPECTRAL_CANDIDATES + 1)];
    int count;
} candidates;

/* Appends up to five rates in the range, from SSA if asked and then from the spectrum, and YIN's. */
void add_candidates(const float *ppg, int count, int channel, bpm_range range, bool with_ssa, candidates *found);

static inline bool is_within(float bpm, float share, float of_bpm)
{
    return __builtin_fabsf(bpm - of_bpm) <= share * of_bpm;
}

#endif
