/* Second-order filter sections and their Butterworth design. Needs fast_math.c.
 *
 * Take the first sample off a signal before filtering it: that avoids the start-up step, and a
 * baseline of thousands of counts would cost the pulse most of a float's precision.
 */
#ifndef BIQUAD_H
#define BIQUAD_H

typedef struct {
    float b0, b1, b2, a1, a2;
} biquad;

/* All zero is at rest. One design can serve many signals, each with its own states. */
typedef struct {
    float z1, z2;
} biquad_state;

/* Each fills `count` sections with the response of SciPy's butter(2 * count, corner_hz, ...). */
void butterworth_lowpass(biquad *sections, int count, float corner_hz, float rate_hz);
void butterworth_highpass(biquad *sections, int count, float corner_hz, float rate_hz);

/* Fills `count` sections with the response of SciPy's butter(count, [low_hz, high_hz], "bandpass"). */
void butterworth_bandpass(biquad *sections, int count, float low_hz, float high_hz, float rate_hz);

/* Passes one sample through `count` sections in transposed direct form II. */
float biquad_filter(const biquad *sections, biquad_state *states, int count, float x);

#endif
