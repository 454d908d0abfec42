/* The last 8 s of every signal, filtered and at 16 Hz. */
#ifndef TRACKER_HISTORY_H
#define TRACKER_HISTORY_H

#include "biquad.h"
#include "parameters.h"
#include "ppg_algorithm.h"

#define AXES 3
#define FILTER_SECTIONS 2
#define LONGEST_DELAY (TAPS - 1)

typedef struct {
    float level; /* the last input */
    biquad_state filter[FILTER_SECTIONS];
    float previous;
    float values[LONGEST_DELAY + WINDOW]; /* the newest hop fills the end */
} trace;

/* The energy of the unfiltered signal's second difference, which noise has and a pulse has not. */
typedef struct {
    float slope;
    float this_hop, last_hop;
} roughness;

typedef struct {
    int channels;
    int settling; /* input samples still to be ignored */
    int position; /* input samples in this hop */
    int count;    /* analysis samples in the window */
    biquad sections[FILTER_SECTIONS];
    trace ppg[PPG_MAX_CHANNELS];
    trace accel[AXES];
    roughness rough[PPG_MAX_CHANNELS];
} history;

/* `past` must be all zero. */
void history_start(history *past, int channels);
void history_add(history *past, const ppg_sample *sample);

/* Drops the oldest hop, to make room for the next. */
void history_advance(history *past);

/* The last `count` values, once a hop is complete. LONGEST_DELAY earlier ones precede them. */
static inline const float *latest(const trace *signal, int count)
{
    return signal->values + LONGEST_DELAY + WINDOW - count;
}

float dot(const float *a, const float *b, int count);

/* One pole up the array and one back, starting from the mean of the first `start_count` values. */
void smooth_both_ways(float *values, int count, float gain, int start_count);

/* Turns each sample's power into a weight: near 1 at the usual strength, and small in a burst. */
void power_to_levelling_weights(float *values, int count);

#endif
