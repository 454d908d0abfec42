/* Plays samples into an algorithm as the firmware's main loop does, with no link and no board. */
#ifndef REPLAY_H
#define REPLAY_H

#include "ppg_algorithm.h"

/* Returns the number of readings written. The first sample must be the first of a reading. */
int replay(const ppg_sample *samples, int count, ppg_reading *readings);

#endif
