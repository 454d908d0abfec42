/* What the accelerometer says: the mode, the trend and the rates at which the wrist moves. */
#ifndef MOTION_H
#define MOTION_H

#include <stdbool.h>

#include "parameters.h"

/* One window. All zero before the first axis is added. */
typedef struct {
    float mean_square_mg2;
    float peaks_bpm[3 * MOTION_PEAKS_PER_AXIS];
    int peaks;
} motion_window;

typedef struct {
    bool active;
    int trend; /* rho: the motion is growing (1), steady (0) or fading (-1) */
} motion_mode;

/* The axis is free of gravity. */
void motion_add_axis(const float *axis_mg, int count, motion_window *motion);

/* To the nearest peak, but at most MOTION_REACH_BPM: a rate that is clear of the motion cannot be more so. */
float motion_distance_bpm(const motion_window *motion, float bpm);

void mode_start(void);

motion_mode mode_update(const motion_window *motion);

#endif
