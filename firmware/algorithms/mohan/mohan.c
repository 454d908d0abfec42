/* Madhan Mohan et al. (2021): two rest paths and a tracking path, chosen by motion and signal quality.
 * Equation numbers in this folder are theirs. */
#include <stdbool.h>
#include <string.h>

#include "beats.h"
#include "biquad.h"
#include "canceller.h"
#include "contact.h"
#include "ppg_algorithm.h"
#include "spectrum.h"
#include "tracker.h"

#define BAND_LOW_HZ 0.5f
#define BAND_HIGH_HZ 4.0f
#define SECTIONS 2
#define MOTION_MEMORY_S 2.0f
#define REST_MOTION_G 0.04f
#define SLIGHT_MOTION_G 0.1f
#define MIN_RELIABILITY 0.9f
#define MIN_SPECTRUM_QUALITY 0.6f
#define MIN_RESTING_TRACK_QUALITY 0.35f
#define MIN_FIRST_TRACK_QUALITY 0.45f
#define MIN_MOVING_TRACK_QUALITY 0.05f
#define FIRST_READING_S 5

#define TRACKING_STEP (RATE_HZ / TRACKING_RATE_HZ)
#define SPECTRUM_STEP (RATE_HZ / SPECTRUM_RATE_HZ)

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = RATE_HZ,
    .ppg_channels = 1,
};

enum { PPG, AXIS_X, AXIS_Y, AXIS_Z, MAGNITUDE, INPUTS };

static biquad band_pass[SECTIONS], anti_alias[SECTIONS];
static sliding_window decimated, cleaned;
static struct {
    float first[INPUTS];
    biquad_state band_pass[INPUTS][SECTIONS];
    biquad_state anti_alias[SECTIONS];
    float decimated[SPECTRUM_SAMPLES];
    float cleaned[SPECTRUM_SAMPLES];
    float motion_power;
    int phase; /* samples into the second */
    int seconds;
    bool has_read;
} state;

static void forget_signal(void)
{
    memset(&state, 0, sizeof state);
    decimated = SLIDING_WINDOW(state.decimated);
    cleaned = SLIDING_WINDOW(state.cleaned);
    beats_start();
    canceller_start();
    tracker_start();
}

void ppg_algorithm_start(const ppg_setup *setup)
{
    (void)setup;
    contact_start(RATE_HZ);
    butterworth_bandpass(band_pass, SECTIONS, BAND_LOW_HZ, BAND_HIGH_HZ, RATE_HZ);
    butterworth_lowpass(anti_alias, SECTIONS, BAND_HIGH_HZ, RATE_HZ);
    forget_signal();
}

static float motion_index_g(void) { return __builtin_sqrtf(state.motion_power); }

static float squared_length(const float *axes)
{
    return axes[0] * axes[0] + axes[1] * axes[1] + axes[2] * axes[2];
}

static void track(const float *filtered)
{
    float surplus = squared_length(&filtered[AXIS_X]) - state.motion_power;
    state.motion_power += surplus * (1.0f / (MOTION_MEMORY_S * TRACKING_RATE_HZ));
    float error = canceller_sample(filtered[PPG], &filtered[CASCADED ? AXIS_X : MAGNITUDE]);
    tracker_sample(error, motion_index_g());
    if (state.phase % SPECTRUM_STEP == 0) {
        window_push(&cleaned, error);
    }
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    float inputs[INPUTS];
    inputs[PPG] = sample->ppg_counts[0];
    for (int axis = 0; axis < 3; axis++) {
        inputs[AXIS_X + axis] = 0.001f * sample->accel_mg[axis];
    }
    inputs[MAGNITUDE] = __builtin_sqrtf(squared_length(&inputs[AXIS_X]));
    if (state.seconds == 0 && state.phase == 0) {
        memcpy(state.first, inputs, sizeof inputs);
    }
    float ppg = inputs[PPG] - state.first[PPG];
    float smooth = biquad_filter(anti_alias, state.anti_alias, SECTIONS, ppg);
    float filtered[INPUTS];
    for (int i = 0; i < (CASCADED ? MAGNITUDE : INPUTS); i++) {
        filtered[i] = biquad_filter(band_pass, state.band_pass[i], SECTIONS, inputs[i] - state.first[i]);
    }
    state.phase++;
    contact_sample(sample->ppg_counts[0]);
    beats_sample(ppg);
    if (state.phase % SPECTRUM_STEP == 0) {
        window_push(&decimated, smooth);
    }
    if (state.phase % TRACKING_STEP == 0) {
        track(filtered);
    }
}

static candidate resting_estimate(void)
{
    if (motion_index_g() < REST_MOTION_G) {
        candidate by_beats = beats_estimate();
        if (by_beats.quality >= MIN_RELIABILITY) {
            return by_beats;
        }
    }
    if (motion_index_g() < SLIGHT_MOTION_G) {
        candidate by_spectrum = spectrum_estimate(&decimated);
        if (by_spectrum.quality >= MIN_SPECTRUM_QUALITY) {
            return by_spectrum;
        }
    }
    return (candidate){0};
}

/* On a still wrist nothing explains a poor signal, so it is probably no pulse. Noise can pass for one
 * briefly, most of all while the filters ring in, so a first reading needs more. */
static float needed_track_quality(void)
{
    if (motion_index_g() >= REST_MOTION_G) {
        return MIN_MOVING_TRACK_QUALITY;
    }
    if (state.has_read) {
        return MIN_RESTING_TRACK_QUALITY;
    }
    return state.seconds < WINDOW_S ? MIN_SPECTRUM_QUALITY : MIN_FIRST_TRACK_QUALITY;
}

static candidate select_estimate(void)
{
    candidate resting = resting_estimate();
    if (resting.bpm > 0.0f) {
        tracker_verify(resting);
        return resting;
    }
    tracker_verify(spectrum_estimate(&cleaned));
    candidate tracked = tracker_estimate();
    return tracked.quality >= needed_track_quality() ? tracked : (candidate){0};
}

ppg_reading ppg_algorithm_estimate(void)
{
    contact_quality contact = contact_verdict();
    if (contact == CONTACT_BROKEN) {
        forget_signal();
        return (ppg_reading){0};
    }
    state.phase = 0;
    if (++state.seconds < FIRST_READING_S || contact == CONTACT_FAINT) {
        return (ppg_reading){0};
    }
    candidate chosen = select_estimate();
    state.has_read |= chosen.bpm > 0.0f;
    return (ppg_reading){chosen.bpm, chosen.quality};
}
