/* Single-precision maths for images that link no libm. Errors are a few units in the last place. */
#ifndef FAST_MATH_H
#define FAST_MATH_H

#define PI_F 3.14159265358979f

/* Radians, up to about 10,000 either way. */
float fast_sin(float angle);
float fast_cos(float angle);

/* 0 below -87, and no larger above 88, so never infinite. */
float fast_exp(float x);

/* Natural logarithm. Anything below the smallest normal float, 0 included, is taken as that float. */
float fast_log(float x);

/* 0 at the origin. */
float fast_atan2(float y, float x);

static inline float min_float(float a, float b) { return a < b ? a : b; }
static inline float max_float(float a, float b) { return a > b ? a : b; }
static inline float clamp_float(float x, float low, float high) { return min_float(max_float(x, low), high); }

#endif
