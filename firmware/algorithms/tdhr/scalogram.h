/* The row sums of AMPD's matrix (Eq. 4 and 7), kept up to date without the matrix.
 *
 * A zero in row k is a sample above both that lie k away. A sample that enters or leaves the window
 * is the outer end of at most one such triple in each row, so it costs one test a row.
 */
#ifndef SCALOGRAM_H
#define SCALOGRAM_H

#include <stdint.h>

#include "peaks.h"

/* All zero is an empty window. */
typedef struct {
    uint16_t maxima[SCALES + 1]; /* by scale: the window's length less gamma */
} scalogram;

/* Both take the window with that sample in it. */
void scalogram_add_newest(scalogram *sums, const int16_t *window, int count);
void scalogram_remove_oldest(scalogram *sums, const int16_t *window, int count);

/* Lambda: the first scale with the most maxima. */
int scalogram_best_scale(const scalogram *sums);

#endif
