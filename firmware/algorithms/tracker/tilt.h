/* Weakens the low frequencies while the PPG is stronger than a clear pulse has been. What is added then is
 * artefact, and mostly slow. This needs no acceleration, so it also serves when only a grip changes. */
#ifndef TRACKER_TILT_H
#define TRACKER_TILT_H

#include <stdbool.h>

#include "history.h"

/* All zero is a fresh start. */
typedef struct {
    float usual_log_power;
    float emphasis; /* share of the previous sample that is subtracted */
} tilt;

void tilt_learn(tilt *slope, const history *past, float clarity, bool locked);
void tilt_apply(const tilt *slope, float *values, int count);

#endif
