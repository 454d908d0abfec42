/* AMPD's lambda for a window whose every sample is new, so that no row sum can be carried over. */
#ifndef SCALE_SEARCH_H
#define SCALE_SEARCH_H

#include <stdint.h>

/* Lambda if that is at most LAMBDA_MAX, and otherwise some larger scale.
 * Takes an even number of samples, with PAIR_BIAS added.
 */
int search_best_scale(const int16_t *window, int count);

#endif
