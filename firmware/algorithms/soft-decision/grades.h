/* Activity mode's soft decision: five weighted grades for each candidate. */
#ifndef GRADES_H
#define GRADES_H

#include "candidates.h"

typedef struct {
    float previous_bpm;
    float lambda; /* how far from it a rate may lie, as a share of it */
    int trend;    /* rho: the motion is growing (1), steady (0) or fading (-1) */
} rate_history;

/* The rate with the highest weighted grade, or 0 if there is no candidate. */
float best_graded_bpm(const channel_candidates channels[CHANNELS], const motion_peaks *motion,
                      const rate_history *history);

#endif
