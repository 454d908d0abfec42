/* The limiting biquad and the fourth-order band-pass behind it.
 *
 * In fixed point, because peak detection turns on comparisons: the last bit of a float could make
 * one processor find a peak that another does not.
 */
#ifndef BAND_PASS_H
#define BAND_PASS_H

#include <stdint.h>

#define BAND_PASS_SECTIONS 3

typedef struct {
    int32_t x1, x2, y1, y2;
} section_history;

/* All zero is at rest. */
typedef struct {
    section_history past[BAND_PASS_SECTIONS];
} band_pass;

/* Takes counts within +-65,535 and gives sixteenths of a count, which the limiter keeps within +-4,500. */
int16_t band_pass_filter(band_pass *filter, int32_t counts);

#endif
