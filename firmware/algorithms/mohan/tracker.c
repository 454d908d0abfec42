#include "tracker.h"

#include <stdbool.h>
#include <string.h>

#include "fast_math.h"
#include "sliding_window.h"

#define FILTERS 3
#define START_BPM 80.0f
#define BANDWIDTH_BPM 40.0f
#define ENVELOPE_S 1.0f
#define AMPLITUDE_S 0.25f
#define POWER_S 4.0f
#define STILL_GAIN_PER_S 0.4f
#define MOVING_GAIN_PER_S 0.25f
#define HALF_GAIN_MOTION_G 0.3f
#define MAX_RISE_BPM_PER_S 2.5f
#define MAX_FALL_BPM_PER_S 2.0f
#define AGREEMENT_BPM 10.0f
#define WITNESS_QUALITY 0.45f
#define DOUBT_TO_RETUNE 0.4f
#define DOUBT_PER_BPM 0.03f
#define REPORT_S 2
#define LEAD_S 1.0f
#define TINY 1e-6f

typedef struct {
    float low, band, high;
} state_variable_filter;

static struct {
    state_variable_filter filters[FILTERS];
    float centre_bpm;
    float envelope_power;
    float low_power, high_power;
    float input_power, band_power;
    float witness_bpm;
    float doubt; /* evidence that the witness is right and the centre wrong */
    bool verified;
    float recent_bpm[REPORT_S * TRACKING_RATE_HZ];
} state;
static sliding_window recent_bpm;

void tracker_start(void)
{
    memset(&state, 0, sizeof state);
    state.centre_bpm = START_BPM;
    recent_bpm = SLIDING_WINDOW(state.recent_bpm);
}

static void follow_power(float *power, float value, float time_constant_s)
{
    *power += (value * value - *power) * (1.0f / (time_constant_s * TRACKING_RATE_HZ));
}

/* Returns the last band-pass output, with unit gain at the centre. Damping by the band output half
 * a step on keeps the resonance there: the plain recursion would put it 5 % high. */
static float run_filters(float x)
{
    float f = 2.0f * fast_sin(state.centre_bpm * (PI_F / (60.0f * TRACKING_RATE_HZ)));
    float damping = BANDWIDTH_BPM / state.centre_bpm;
    float half_step_scale = 1.0f / (1.0f + 0.5f * f * damping);
    for (int i = 0; i < FILTERS; i++) {
        state_variable_filter *filter = &state.filters[i];
        filter->low += f * filter->band;
        filter->high = (x - filter->low - damping * filter->band) * half_step_scale;
        x = damping * (filter->band + 0.5f * f * filter->high);
        filter->band += f * filter->high;
    }
    return x;
}

/* Eq. 21. For a tone, the ratio of high-pass to low-pass amplitude is about (tone / centre) squared. */
static void move_centre(float motion_g)
{
    float amplitude_ratio = __builtin_sqrtf((state.high_power + TINY) / (state.low_power + TINY));
    float offset_bpm = state.centre_bpm * (__builtin_sqrtf(amplitude_ratio) - 1.0f);
    float stillness = HALF_GAIN_MOTION_G / (HALF_GAIN_MOTION_G + motion_g);
    float gain_per_s = MOVING_GAIN_PER_S + (STILL_GAIN_PER_S - MOVING_GAIN_PER_S) * stillness;
    float slope = clamp_float(gain_per_s * offset_bpm, -MAX_FALL_BPM_PER_S, MAX_RISE_BPM_PER_S);
    state.centre_bpm = clamp_float(state.centre_bpm + slope / TRACKING_RATE_HZ, MIN_BPM, MAX_BPM);
    /* The centre trails a changing pulse, so the report looks a little along its slope. */
    window_push(&recent_bpm, state.centre_bpm + LEAD_S * slope);
}

void tracker_sample(float cleaned, float motion_g)
{
    /* At its own size, one jolt would ring in the filters for longer than many beats. */
    follow_power(&state.envelope_power, cleaned, ENVELOPE_S);
    float levelled = cleaned / __builtin_sqrtf(state.envelope_power + TINY);
    follow_power(&state.input_power, levelled, POWER_S);
    follow_power(&state.band_power, run_filters(levelled), POWER_S);
    follow_power(&state.low_power, state.filters[FILTERS - 1].low, AMPLITUDE_S);
    follow_power(&state.high_power, state.filters[FILTERS - 1].high, AMPLITUDE_S);
    move_centre(motion_g);
}

static void retune(candidate witness)
{
    state.centre_bpm = witness.bpm;
    state.band_power = witness.quality * state.input_power;
    state.low_power = state.high_power = 0.0f;
    state.doubt = 0.0f;
    recent_bpm = SLIDING_WINDOW(state.recent_bpm);
    window_push(&recent_bpm, witness.bpm);
}

void tracker_verify(candidate witness)
{
    float distance_bpm = __builtin_fabsf(witness.bpm - state.centre_bpm);
    bool consistent = __builtin_fabsf(witness.bpm - state.witness_bpm) <= AGREEMENT_BPM;
    float doubt = (consistent ? state.doubt : 0.0f) + witness.quality - WITNESS_QUALITY;
    state.doubt = distance_bpm > AGREEMENT_BPM ? max_float(doubt, 0.0f) : 0.0f;
    state.witness_bpm = witness.bpm;
    if (!state.verified || state.doubt > DOUBT_TO_RETUNE + DOUBT_PER_BPM * distance_bpm) {
        retune(witness);
    }
    state.verified |= witness.quality > WITNESS_QUALITY;
}

candidate tracker_estimate(void)
{
    float quality = min_float(state.band_power / (state.input_power + TINY), 1.0f);
    return (candidate){window_mean(&recent_bpm), quality};
}
