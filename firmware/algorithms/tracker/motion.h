/* Takes out of the PPG what delayed copies of the acceleration explain. */
#ifndef TRACKER_MOTION_H
#define TRACKER_MOTION_H

#include "history.h"

#define REGRESSORS (AXES * TAPS)
#define TRIANGLE (REGRESSORS * (REGRESSORS + 1) / 2)

/* Weighted ridge regression over the newest hop and, fading, the earlier ones. All zero is a fresh start. */
typedef struct {
    float gram[TRIANGLE]; /* the lower triangle, row by row */
    float cross[PPG_MAX_CHANNELS][REGRESSORS];
    float factor[TRIANGLE]; /* Cholesky, of the Gram matrix with its ridge */
    float weights[WINDOW];
} motion_fit;

/* Over the last `count` samples: from 0 on a still wrist towards 1 in a run. */
float motion_activity(const history *past, int count);

void motion_learn(motion_fit *fit, const history *past);

/* Fills `residual` with the channel's window, less the motion and with bursts weighted down. */
void motion_remove(const motion_fit *fit, const history *past, int channel, float *residual);

#endif
