/* Makes the network's inputs from past samples only: baseline removed, then divided by the recent level. */
#ifndef NORMALISER_H
#define NORMALISER_H

#include "lstm.h"
#include "ppg_algorithm.h"

/* All zero is before the first sample. */
typedef struct {
    int started;
    int32_t last_raw[FEATURES];
    float swing[FEATURES]; /* the distance from the baseline */
    float ppg_level_counts, accel_level_mg;
} normaliser;

void normalise(normaliser *state, const ppg_sample *sample, float inputs[FEATURES]);

#endif
