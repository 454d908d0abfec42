/* Three state-variable filters in series, whose centre frequency follows the pulse. */
#ifndef TRACKER_H
#define TRACKER_H

#include "mohan.h"

void tracker_start(void);

/* The canceller's output, at TRACKING_RATE_HZ. */
void tracker_sample(float cleaned, float motion_g);

/* Once a second: checks the tracked frequency against another path's, and retunes if it is lost. */
void tracker_verify(candidate witness);

/* Once a second, after tracker_verify. */
candidate tracker_estimate(void);

#endif
