#include "fast_math.h"

#include <float.h>
#include <stdint.h>

/* Each constant is split so that a whole multiple of its first part is exact. */
#define HALF_PI_HIGH 1.5703125f
#define HALF_PI_LOW 4.83826794897e-4f
#define LN2_HIGH 0.693359375f
#define LN2_LOW -2.12194440055e-4f

#define SQRT2 1.41421356237f
#define EXPONENT_BIAS 127
#define MANTISSA_BITS 23

typedef union {
    float value;
    uint32_t bits;
} float_bits;

static int32_t nearest_integer(float x) { return (int32_t)(x + (x < 0.0f ? -0.5f : 0.5f)); }

/* sin(angle + quarter_turns * pi / 2), by Taylor series within pi / 4 of the nearest axis. */
static float shifted_sine(float angle, int32_t quarter_turns)
{
    int32_t axis = nearest_integer(angle * (2.0f / PI_F));
    float x = angle - (float)axis * HALF_PI_HIGH - (float)axis * HALF_PI_LOW;
    float x2 = x * x;
    uint32_t quadrant = (uint32_t)(axis + quarter_turns);
    float value;
    if (quadrant & 1u) {
        value = 1.0f + x2 * (-0.5f + x2 * (1.0f / 24 + x2 * (-1.0f / 720 + x2 * (1.0f / 40320))));
    } else {
        value = x + x * x2 * (-1.0f / 6 + x2 * (1.0f / 120 + x2 * (-1.0f / 5040 + x2 * (1.0f / 362880))));
    }
    return quadrant & 2u ? -value : value;
}

float fast_sin(float angle) { return shifted_sine(angle, 0); }

float fast_cos(float angle) { return shifted_sine(angle, 1); }

float fast_exp(float x)
{
    if (x < -87.0f) {
        return 0.0f;
    }
    x = min_float(x, 88.0f);
    int32_t doublings = nearest_integer(x * (1.0f / (LN2_HIGH + LN2_LOW)));
    float r = x - (float)doublings * LN2_HIGH - (float)doublings * LN2_LOW;
    float tail = 1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720));
    float_bits scale = {.bits = (uint32_t)(doublings + EXPONENT_BIAS) << MANTISSA_BITS};
    return scale.value * (1.0f + r * (1.0f + r * (0.5f + r * (1.0f / 6 + r * tail))));
}

float fast_log(float x)
{
    float_bits parts = {.value = max_float(x, FLT_MIN)};
    int32_t doublings = (int32_t)(parts.bits >> MANTISSA_BITS) - EXPONENT_BIAS;
    parts.bits -= (uint32_t)doublings << MANTISSA_BITS;
    if (parts.value > SQRT2) {
        parts.value *= 0.5f;
        doublings++;
    }
    /* ln m = 2 artanh((m - 1) / (m + 1)) */
    float s = (parts.value - 1.0f) / (parts.value + 1.0f);
    float s2 = s * s;
    float series = 2.0f * s * (1.0f + s2 * (1.0f / 3 + s2 * (1.0f / 5 + s2 * (1.0f / 7))));
    return series + (float)doublings * LN2_LOW + (float)doublings * LN2_HIGH;
}

/* For a ratio from 0 to 1. Above tan(pi / 8) the series converges faster around pi / 4. */
static float first_octant_angle(float ratio)
{
    float base = 0.0f;
    if (ratio > SQRT2 - 1.0f) {
        base = PI_F / 4;
        ratio = (ratio - 1.0f) / (ratio + 1.0f);
    }
    float r2 = ratio * ratio;
    float tail = 1.0f / 9 + r2 * (-1.0f / 11 + r2 * (1.0f / 13));
    return base + ratio * (1.0f + r2 * (-1.0f / 3 + r2 * (1.0f / 5 + r2 * (-1.0f / 7 + r2 * tail))));
}

float fast_atan2(float y, float x)
{
    float rise = __builtin_fabsf(y);
    float run = __builtin_fabsf(x);
    if (rise == 0.0f && run == 0.0f) {
        return 0.0f;
    }
    float angle = rise > run ? PI_F / 2 - first_octant_angle(run / rise) : first_octant_angle(rise / run);
    if (x < 0.0f) {
        angle = PI_F - angle;
    }
    return y < 0.0f ? -angle : angle;
}
