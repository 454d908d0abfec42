/* The arm's rhythm, and the rates at which it can pass for a pulse. */
#ifndef TRACKER_STRIDE_H
#define TRACKER_STRIDE_H

#include <stdbool.h>

#include "history.h"

/* All zero is a fresh start. */
typedef struct {
    float rate_bins, width_bins;
    float steadiness; /* from 0 to 1 */
    int walk_votes;   /* from -1, so that one window starts a walk only at a fresh start */
} stride;

void stride_find(stride *arm, const history *past);

static inline bool is_walking(const stride *arm) { return arm->walk_votes > 0; }

/* Near 1 at each multiple of a steady stride rate, and 0 between them. The PPG can have strong harmonics
 * where the acceleration has almost none, and the regression leaves those in. */
float stride_line(const stride *arm, int bin);

/* How far to discount the lines. A clear pulse at `bpm` is spared if a line is near, or its peak would be
 * pushed aside. */
float stride_suspicion(const stride *arm, float bpm, float clarity);

#endif
