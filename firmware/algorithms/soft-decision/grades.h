/* Activity mode's soft decision: five weighted grades for each candidate. */
#ifndef GRADES_H
#define GRADES_H

#include "candidates.h"
#include "motion.h"

/* The rate with the highest weighted grade, or 0 if there is no candidate. */
float best_graded_bpm(const candidates *found, const motion_window *motion, float previous_bpm, int trend);

#endif
