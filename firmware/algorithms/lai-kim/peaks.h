/* The short-time spectra of the PPG and of the motion, and their highest peaks. */
#ifndef PEAKS_H
#define PEAKS_H

#include "ppg_algorithm.h"

#define PPG_PEAKS 5
#define MOTION_PEAKS 3

typedef struct {
    float bpm;
    float amplitude;
} peak;

void peaks_start(void);

/* Band-passes the sample into the segment. */
void peaks_sample(const ppg_sample *sample);

/* Each gives the highest first, and returns how many it found. */
int find_ppg_peaks(peak found[PPG_PEAKS]);
int find_motion_peaks(peak found[MOTION_PEAKS]);

#endif
