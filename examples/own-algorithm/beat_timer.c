/* A small heart-rate algorithm: band-pass the pulse, time its upward zero crossings, and take the median.
 *
 *     ppgrig firmware build beat_timer.c
 *     ppgrig run --firmware beat_timer.elf
 */
#include <math.h>
#include <string.h>

#include "ppg_algorithm.h"

#define RATE_HZ 32
#define INTERVALS 9
#define LONGEST_BEAT_S 2.0f

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = 2 * RATE_HZ,
    .ppg_channels = 1,
};

static struct {
    float slow_gain, fast_gain;
    float baseline, smooth, pulse, envelope;
    float since_beat_s;
    float intervals_s[INTERVALS];
    unsigned beats;
    int has_sample, is_armed;
} state;

static float smoothing_gain(float cutoff_hz) {
    return 1.0f - expf(-2.0f * (float)M_PI * cutoff_hz / RATE_HZ);
}

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
    memset(&state, 0, sizeof state);
    state.slow_gain = smoothing_gain(0.7f);
    state.fast_gain = smoothing_gain(1.5f);
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    float counts = sample->ppg_counts[0], before = state.pulse;
    if (!state.has_sample) {
        state.baseline = counts;
        state.has_sample = 1;
    }
    state.baseline += state.slow_gain * (counts - state.baseline);
    state.smooth += state.fast_gain * (counts - state.baseline - state.smooth);
    state.pulse += state.fast_gain * (state.smooth - state.pulse);
    state.envelope += (fabsf(state.pulse) - state.envelope) / RATE_HZ;
    state.since_beat_s += 1.0f / RATE_HZ;

    /* A crossing counts only after a deep trough, so that the dicrotic notch is not a beat. */
    if (state.pulse < -0.8f * state.envelope) {
        state.is_armed = 1;
    } else if (state.is_armed && state.pulse > 0) {
        float late_s = state.pulse / (state.pulse - before) / RATE_HZ;
        state.intervals_s[state.beats++ % INTERVALS] = state.since_beat_s - late_s;
        state.since_beat_s = late_s;
        state.is_armed = 0;
    }
}

/* A missed beat doubles an interval and a jolt splits one. Either would pull a mean far off. */
static float median_interval_s(void) {
    float sorted_s[INTERVALS];
    for (int count = 0; count < INTERVALS; count++) {
        int place = count;
        for (; place > 0 && sorted_s[place - 1] > state.intervals_s[count]; place--) {
            sorted_s[place] = sorted_s[place - 1];
        }
        sorted_s[place] = state.intervals_s[count];
    }
    return sorted_s[INTERVALS / 2];
}

ppg_reading ppg_algorithm_estimate(void) {
    ppg_reading reading = {0};
    if (state.beats > INTERVALS && state.since_beat_s < LONGEST_BEAT_S) {
        reading.bpm = 60.0f / median_interval_s();
    }
    return reading;
}
