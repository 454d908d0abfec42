/* The arm's rhythm, and the rates at which it can pass for a pulse. */
#ifndef TRACKER_STRIDE_H
#define TRACKER_STRIDE_H

#include "history.h"

/* All zero is a fresh start. */
typedef struct {
    float rate_bins, width_bins;
    float steadiness; /* from 0 to 1 */
    int walking;      /* for this many more readings, the wearer is taken to be walking */
} stride;

void stride_find(stride *arm, const history *past);

/* Near 1 at each multiple of a steady stride rate, and 0 between them. The PPG can have strong harmonics
 * where the acceleration has almost none, and the regression leaves those in. */
float stride_line(const stride *arm, int bin);

#endif
