/* From each window's candidates to a heart rate that moves as a heart's can. */
#ifndef DECISION_H
#define DECISION_H

#include "candidates.h"
#include "motion.h"

void decision_start(bpm_range resting);

/* The new rate, or 0 while there is none. */
float decide_bpm(const candidates *found, const motion_window *motion, motion_mode mode);

#endif
