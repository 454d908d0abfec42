#include "band_pass.h"

#define COEFFICIENT_BITS 28
#define STATE_BITS 12
#define OUTPUT_BITS 4
#define LIMIT_COUNTS 150

typedef struct {
    int32_t b0, b1, b2, a1, a2;
} fixed_biquad;

/* Butterworth band-passes of 0.5-2.5 Hz at 32 Hz: one of second order, then one of fourth. */
static const fixed_biquad sections[BAND_PASS_SECTIONS] = {
    {44536309, 0, -44536309, -436911379, 179362837},
    {8040872, 16081744, 8040872, -399863838, 172698682},
    {268435456, -536870912, 268435456, -504834432, 239524239},
};

static int64_t shift_rounding(int64_t value, int bits) { return (value + (INT64_C(1) << (bits - 1))) >> bits; }

/* Direct form I (Eq. 1). The limited output is what feeds back (Eq. 2), hence the quick recovery. */
static int32_t filter_section(const fixed_biquad *section, section_history *past, int32_t x, int32_t limit)
{
    int64_t sum = (int64_t)section->b0 * x + (int64_t)section->b1 * past->x1 + (int64_t)section->b2 * past->x2 -
                  (int64_t)section->a1 * past->y1 - (int64_t)section->a2 * past->y2;
    int32_t y = (int32_t)shift_rounding(sum, COEFFICIENT_BITS);
    y = y > limit ? limit : y < -limit ? -limit : y;
    *past = (section_history){.x1 = x, .x2 = past->x1, .y1 = y, .y2 = past->y1};
    return y;
}

int16_t band_pass_filter(band_pass *filter, int32_t counts)
{
    int32_t x = counts * (1 << STATE_BITS);
    for (int i = 0; i < BAND_PASS_SECTIONS; i++) {
        int32_t limit = i == 0 ? LIMIT_COUNTS << STATE_BITS : INT32_MAX;
        x = filter_section(&sections[i], &filter->past[i], x, limit);
    }
    return (int16_t)shift_rounding(x, STATE_BITS - OUTPUT_BITS);
}
