/* Our own heart-rate algorithm; docs/algorithms/tracker.md describes it.
 *
 * Every 2 s: regress the acceleration out of the last 8 s of each channel, merge their spectra,
 * update a belief over the rate, and report its peak if there is a pulse.
 */
#include <string.h>

#include "belief.h"
#include "fast_math.h"
#include "history.h"
#include "motion.h"
#include "ppg_algorithm.h"
#include "presence.h"
#include "proof.h"
#include "spectrum.h"
#include "stride.h"
#include "tilt.h"

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = SAMPLES_PER_READING,
    .ppg_channels = PPG_MAX_CHANNELS,
};

static const ppg_reading NO_READING = {0.0f, 0.0f};

static struct {
    history past;
    motion_fit fit;
    stride arm;
    tilt slope;
    spectrum window;
    belief heart;
    proof shown;
    bool locked;
} tracker;

void ppg_algorithm_start(const ppg_setup *setup)
{
    memset(&tracker, 0, sizeof tracker);
    history_start(&tracker.past, setup->ppg_channels);
}

void ppg_algorithm_sample(const ppg_sample *sample) { history_add(&tracker.past, sample); }

static void weigh_window(void)
{
    const history *past = &tracker.past;
    stride_find(&tracker.arm, past);
    motion_learn(&tracker.fit, past);
    tilt_learn(&tracker.slope, past, tracker.shown.clarity, tracker.locked);
    spectrum_clear(&tracker.window);
    for (int channel = 0; channel < past->channels; channel++) {
        float residual[WINDOW];
        motion_remove(&tracker.fit, past, channel, residual);
        tilt_apply(&tracker.slope, residual, past->count);
        spectrum_add_channel(&tracker.window, channel, residual, tracker.fit.weights, past->count,
                             tracker.heart.probability);
    }
    float likelihood[RATES];
    float suspicion = stride_suspicion(&tracker.arm, tracker.heart.previous_bpm, tracker.shown.clarity);
    spectrum_likelihood(&tracker.window, &tracker.arm, suspicion, likelihood);
    belief_update(&tracker.heart, likelihood);
    spectrum_learn_shape(&tracker.window, tracker.heart.probability);
    proof_add(&tracker.shown, tracker.heart.probability, likelihood, &tracker.arm);
}

static ppg_reading read_window(void)
{
    const history *past = &tracker.past;
    if (past->count < HOP || signal_is_flat(past)) {
        tracker.shown = (proof){0};
        return NO_READING;
    }
    belief_predict(&tracker.heart, motion_activity(past, past->count), tracker.shown.clarity, tracker.locked);
    weigh_window();
    float bpm = belief_rate_bpm(&tracker.heart, tracker.locked);
    ppg_reading candidate = {bpm, belief_confidence(&tracker.heart, bpm)};
    /* In a walk something always stands out, and a wrong number is worse than none. */
    if (is_walking(&tracker.arm) && !tracker.shown.is_enough) {
        return NO_READING;
    }
    if (!pulse_is_present(past, tracker.window.amplitudes, candidate, tracker.locked,
                          tracker.shown.is_enough)) {
        return NO_READING;
    }
    return (ppg_reading){clamp_float(bpm, MIN_BPM, MAX_BPM), candidate.confidence};
}

ppg_reading ppg_algorithm_estimate(void)
{
    ppg_reading reading = read_window();
    tracker.locked = reading.bpm > 0.0f;
    history_advance(&tracker.past);
    return reading;
}
