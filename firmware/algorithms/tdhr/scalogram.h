/* The row sums of AMPD's matrix (Eq. 4 and 7), kept up to date without the matrix.
 *
 * A zero in row k is a sample above both that lie k away. A sample that enters or leaves the window
 * is the outer end of at most one such triple in each row, so it costs one test a row. Samples come
 * and go in pairs, with PAIR_BIAS added, so that one word tests both.
 */
#ifndef SCALOGRAM_H
#define SCALOGRAM_H

#include <stdint.h>

#include "peaks.h"

/* All zero is an empty window. */
typedef struct {
    uint32_t maxima[SCALES + 1]; /* by scale; the two halves add up to the window's length less gamma */
} scalogram;

/* Takes the window with the new pair at its end. */
void scalogram_grow(scalogram *sums, const int16_t *window, int count);

/* Takes WINDOW_SAMPLES + 2 samples, from the pair that leaves a full window to the pair that enters. */
void scalogram_slide(scalogram *sums, const int16_t *start);

/* Lambda: the first scale with the most maxima. */
int scalogram_best_scale(const scalogram *sums);

#endif
