/* The time-domain rest path: the rate from the intervals between peaks and between onsets. */
#ifndef BEATS_H
#define BEATS_H

#include "mohan.h"

void beats_start(void);

/* At RATE_HZ. */
void beats_sample(float ppg);

/* Eq. 1 over the window, with the reliability factor of Eq. 3. */
candidate beats_estimate(void);

#endif
