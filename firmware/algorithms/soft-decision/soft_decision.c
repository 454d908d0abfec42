/* Sharlin, Maimon and Srugo (2015): the strongest candidate at rest, the best graded in activity.
 * Equation and table numbers in this folder are theirs. */
#include <string.h>

#include "biquad.h"
#include "contact.h"
#include "decision.h"
#include "ppg_algorithm.h"
#include "sliding_window.h"

#define SECTIONS 2

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = READING_INTERVAL_S * RATE_HZ,
    .ppg_channels = CHANNELS,
};

enum { AXIS_X = CHANNELS, SIGNALS = AXIS_X + 3 };

static ppg_setup wearer;
static biquad band_pass[SECTIONS];
static sliding_window windows[SIGNALS];
static struct {
    float first[SIGNALS];
    biquad_state band_pass[SIGNALS][SECTIONS];
    float filtered[SIGNALS][WINDOW_SAMPLES];
} signals;

static void forget_signal(void)
{
    memset(&signals, 0, sizeof signals);
    for (int i = 0; i < SIGNALS; i++) {
        windows[i] = SLIDING_WINDOW(signals.filtered[i]);
    }
    mode_start();
    decision_start(resting_range(&wearer));
}

void ppg_algorithm_start(const ppg_setup *setup)
{
    wearer = *setup;
    contact_start(RATE_HZ);
    butterworth_bandpass(band_pass, SECTIONS, BAND_LOW_HZ, BAND_HIGH_HZ, RATE_HZ);
    forget_signal();
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    contact_sample(sample->ppg_counts[0]);
    for (int i = 0; i < SIGNALS; i++) {
        float input = i < AXIS_X ? sample->ppg_counts[i] : sample->accel_mg[i - AXIS_X];
        if (windows[i].count == 0) {
            signals.first[i] = input;
        }
        window_push(&windows[i], biquad_filter(band_pass, signals.band_pass[i], SECTIONS, input - signals.first[i]));
    }
}

/* Valid until the next call. */
static const float *oldest_first(int signal)
{
    static float values[WINDOW_SAMPLES];
    for (int i = 0; i < windows[signal].count; i++) {
        values[i] = window_at(&windows[signal], i);
    }
    return values;
}

ppg_reading ppg_algorithm_estimate(void)
{
    contact_quality contact = contact_verdict();
    if (contact == CONTACT_BROKEN) {
        forget_signal();
    }
    int count = windows[0].count;
    if (contact != CONTACT_GOOD || count < FIRST_READING_S * RATE_HZ) {
        return (ppg_reading){0};
    }
    motion_window motion = {0};
    for (int axis = AXIS_X; axis < SIGNALS; axis++) {
        motion_add_axis(oldest_first(axis), count, &motion);
    }
    motion_mode mode = mode_update(&motion);
    candidates found = {0};
    for (int channel = 0; channel < CHANNELS && channel < wearer.ppg_channels; channel++) {
        add_candidates(oldest_first(channel), count, channel, feasible_range(&wearer), !mode.active, &found);
    }
    return (ppg_reading){.bpm = decide_bpm(&found, &motion, mode)};
}
