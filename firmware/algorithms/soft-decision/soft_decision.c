/* Sharlin, Maimon and Srugo (2015): the strongest candidate at rest, the best graded in activity.
 * Equation numbers in this folder are theirs. */
#include <string.h>

#include "biquad.h"
#include "contact.h"
#include "fast_math.h"
#include "grades.h"
#include "ppg_algorithm.h"
#include "sliding_window.h"

#define BAND_LOW_HZ 0.7f
#define BAND_HIGH_HZ 4.0f
#define SECTIONS 2
#define FIRST_READING_SAMPLES (6 * RATE_HZ)
#define UNBOUND_ESTIMATES 3
#define REST_TOLERANCE 0.15f
#define ACTIVITY_TOLERANCE 0.1f
#define REST_LAMBDA 0.05f
#define ACTIVITY_LAMBDA 0.12f
#define LAMBDA_GROWTH 0.02f
#define MIN_REST_INTENSITY 0.5f
#define SWITCH_RATIO 3.0f /* a rise of 200 % */
#define STILL_MG 30.0f
#define ACTIVE_MG 150.0f
#define TREND_WINDOWS 8
#define TREND_MG 30.0f
#define MAX_RISE_BPM 5.0f
#define MAX_FALL_BPM 8.0f
#define STRAY_RISE_BPM 4.0f
#define STRAY_FALL_BPM 1.0f

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = 2 * RATE_HZ,
    .ppg_channels = CHANNELS,
};

enum { AXIS_X = CHANNELS, SIGNALS = AXIS_X + 3 };

static ppg_setup wearer;
static biquad band_pass[SECTIONS];
static sliding_window windows[SIGNALS], norms_mg;
static struct {
    float first[SIGNALS];
    biquad_state band_pass[SIGNALS][SECTIONS];
    float windows[SIGNALS][WINDOW_SAMPLES];
    float norms_mg[TREND_WINDOWS + 1];
    float bpm;  /* 0 until the first estimate */
    int misses; /* estimates in a row with no rate within lambda */
    bool active;
} state;

static void forget_signal(void)
{
    memset(&state, 0, sizeof state);
    for (int i = 0; i < SIGNALS; i++) {
        windows[i] = SLIDING_WINDOW(state.windows[i]);
    }
    norms_mg = SLIDING_WINDOW(state.norms_mg);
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
            state.first[i] = input;
        }
        window_push(&windows[i], biquad_filter(band_pass, state.band_pass[i], SECTIONS, input - state.first[i]));
    }
}

/* Table 1. An unknown fact allows what either answer would. */
static bpm_range rest_range(void)
{
    bool healthy = wearer.health == PPG_HEALTH_AVERAGE || wearer.health == PPG_HEALTH_ATHLETE;
    float low_bpm = wearer.health == PPG_HEALTH_POOR ? 78.0f : wearer.gender == PPG_GENDER_FEMALE ? 48.0f : 45.0f;
    return (bpm_range){low_bpm * (1.0f - REST_TOLERANCE), (healthy ? 90.0f : 150.0f) * (1.0f + REST_TOLERANCE)};
}

static bpm_range activity_range(void)
{
    float maximum_bpm = 217.0f - 0.85f * wearer.age_years;
    return (bpm_range){45.0f * (1.0f - REST_TOLERANCE), maximum_bpm * (1.0f + ACTIVITY_TOLERANCE)};
}

static const float *oldest_first(int signal)
{
    static float values[WINDOW_SAMPLES];
    for (int i = 0; i < windows[signal].count; i++) {
        values[i] = window_at(&windows[signal], i);
    }
    return values;
}

static float acceleration_norm_mg(void)
{
    float energy = 0.0f;
    for (int signal = AXIS_X; signal < SIGNALS; signal++) {
        for (int i = 0; i < windows[signal].count; i++) {
            energy += state.windows[signal][i] * state.windows[signal][i];
        }
    }
    return __builtin_sqrtf(energy / (float)windows[AXIS_X].count);
}

static void update_mode(void)
{
    float norm_mg = acceleration_norm_mg();
    bool surged = norms_mg.count && norm_mg > SWITCH_RATIO * window_at(&norms_mg, norms_mg.count - 1);
    window_push(&norms_mg, norm_mg);
    if (norm_mg > (surged ? STILL_MG : ACTIVE_MG)) {
        state.active = true;
    } else if (window_mean(&norms_mg) < STILL_MG && norm_mg < STILL_MG) {
        state.active = false;
    }
}

/* The mean of the differences between successive norms, against its threshold. */
static int motion_trend(void)
{
    float change_mg = (window_at(&norms_mg, norms_mg.count - 1) - window_at(&norms_mg, 0)) / TREND_WINDOWS;
    return (change_mg > TREND_MG) - (change_mg < -TREND_MG);
}

static float lambda(void)
{
    return (state.active ? ACTIVITY_LAMBDA : REST_LAMBDA) + LAMBDA_GROWTH * (float)state.misses;
}

static bool is_within_lambda(float bpm)
{
    return state.bpm == 0.0f || __builtin_fabsf(bpm / state.bpm - 1.0f) <= lambda();
}

static void gather_candidates(bpm_range range, bool with_ssa, channel_candidates channels[CHANNELS])
{
    for (int c = 0; c < CHANNELS; c++) {
        channels[c].count = 0;
        if (c < wearer.ppg_channels) {
            find_candidates(oldest_first(c), windows[c].count, range, with_ssa, &channels[c]);
        }
    }
}

/* The strongest candidate within lambda, or 0. One in the wearer's resting range goes before any outside. */
static float resting_bpm(void)
{
    channel_candidates channels[CHANNELS];
    gather_candidates(activity_range(), true, channels);
    float highest = 0.0f;
    for (int c = 0; c < CHANNELS; c++) {
        for (int i = 0; i < channels[c].count; i++) {
            highest = max_float(highest, channels[c].items[i].amplitude);
        }
    }
    float best_bpm = 0.0f;
    float best_merit = 0.0f;
    for (int c = 0; c < CHANNELS; c++) {
        for (int i = 0; i < channels[c].count; i++) {
            const candidate *item = &channels[c].items[i];
            float merit = item->amplitude + (in_range(rest_range(), item->bpm) ? highest : 0.0f);
            if (item->amplitude >= MIN_REST_INTENSITY * highest && is_within_lambda(item->bpm) && merit > best_merit) {
                best_merit = merit;
                best_bpm = item->bpm;
            }
        }
    }
    return best_bpm;
}

static float active_bpm(void)
{
    channel_candidates channels[CHANNELS];
    motion_peaks motion = {0};
    gather_candidates(activity_range(), false, channels);
    for (int signal = AXIS_X; signal < SIGNALS; signal++) {
        add_motion_peaks(oldest_first(signal), windows[signal].count, &motion);
    }
    return best_graded_bpm(channels, &motion, &(rate_history){state.bpm, lambda(), motion_trend()});
}

static void update_rate(void)
{
    bool graded = state.active && state.bpm > 0.0f;
    float bpm = graded ? active_bpm() : resting_bpm();
    bool hit = bpm > 0.0f && is_within_lambda(bpm);
    if (graded && bpm > 0.0f) {
        /* A winner beyond lambda still draws the rate a little, or a lost pulse would stay lost. */
        float fall_bpm = hit ? MAX_FALL_BPM : STRAY_FALL_BPM;
        state.bpm += clamp_float(bpm - state.bpm, -fall_bpm, hit ? MAX_RISE_BPM : STRAY_RISE_BPM);
    } else if (hit) {
        state.bpm = bpm;
    }
    state.misses = hit ? 0 : state.misses + 1;
}

ppg_reading ppg_algorithm_estimate(void)
{
    contact_quality contact = contact_verdict();
    if (contact == CONTACT_BROKEN) {
        forget_signal();
    }
    if (contact != CONTACT_GOOD || windows[0].count < FIRST_READING_SAMPLES) {
        return (ppg_reading){0};
    }
    if (norms_mg.count < UNBOUND_ESTIMATES) {
        /* The first windows hold the sensor's settling, so their estimates do not bind the next. */
        state.bpm = 0.0f;
    }
    update_mode();
    update_rate();
    return (ppg_reading){.bpm = state.bpm};
}
