/* Lai and Kim (2015): scores the PPG's spectral peaks, and moves the rate a bounded step towards the best.
 * The authors declare a pending patent on the method. Equation numbers are theirs. */
#include <float.h>
#include <string.h>

#include "contact.h"
#include "fast_math.h"
#include "peaks.h"
#include "sliding_window.h"
#include "sort.h"

#define FIRST_READING_S 6
#define BASELINE_S 12
#define TYPICAL_STILL_BPM 70.0f
#define TYPICAL_MOVING_BPM 120.0f
#define HISTORY 5
#define MOTION_EPSILON 0.008f
#define MOTION_REACH 0.06f
#define MIN_SPREAD_BPM 50.0f

typedef struct {
    float up_to_share; /* d_w */
    float step_bpm;    /* h_w */
} update_rule;

static const update_rule RISE_RULES[] = {{0.2f, 3.0f}, {0.6f, 2.5f}, {FLT_MAX, 2.0f}};
static const update_rule FALL_RULES[] = {{0.15f, 2.5f}, {0.4f, 1.5f}, {FLT_MAX, 0.5f}};

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = RATE_HZ,
    .ppg_channels = 1,
};

static float history_bpm[HISTORY];
static sliding_window history;
static int seconds;

static void forget_signal(void)
{
    peaks_start();
    history = SLIDING_WINDOW(history_bpm);
    seconds = 0;
}

void ppg_algorithm_start(const ppg_setup *setup)
{
    (void)setup;
    contact_start(RATE_HZ);
    forget_signal();
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    contact_sample(sample->ppg_counts[0]);
    peaks_sample(sample);
}

/* M of Eq. 1-2. */
static float motion_score(float bpm, const peak *motion, int count)
{
    float score = 1.0f;
    for (int i = 0; i < count; i++) {
        float distance = __builtin_fabsf(bpm / motion[i].bpm - 1.0f) + MOTION_EPSILON;
        score = min_float(score, distance / MOTION_REACH);
    }
    return score;
}

/* D, without the Gaussian's constant factor, which is the same for every peak. */
static float history_score(float bpm, float typical_bpm)
{
    float ranked[HISTORY];
    float mean = window_mean(&history);
    float variance = 0.0f;
    for (int i = 0; i < history.count; i++) {
        ranked[i] = window_at(&history, i);
        variance += (ranked[i] - mean) * (ranked[i] - mean) / (float)history.count;
    }
    float distance = bpm - (history.count ? median_in_place(ranked, history.count) : typical_bpm);
    return fast_exp(-0.5f * distance * distance / max_float(variance, MIN_SPREAD_BPM * MIN_SPREAD_BPM));
}

/* Eq. 3. Returns 0 if the spectrum has no peak. */
static float raw_estimate(void)
{
    peak ppg[PPG_PEAKS], motion[MOTION_PEAKS];
    int ppg_count = find_ppg_peaks(ppg);
    int motion_count = find_motion_peaks(motion);
    /* Stands in for the baseline rate, which the authors measure before the exercise. */
    float typical_bpm = motion_count ? TYPICAL_MOVING_BPM : TYPICAL_STILL_BPM;
    float best_bpm = 0.0f;
    float best_score = 0.0f;
    for (int i = 0; i < ppg_count; i++) {
        float bpm = ppg[i].bpm;
        float energy_score = ppg[i].amplitude / ppg[0].amplitude;
        float score = energy_score * motion_score(bpm, motion, motion_count) * history_score(bpm, typical_bpm);
        if (score > best_score) {
            best_score = score;
            best_bpm = bpm;
        }
    }
    return best_bpm;
}

/* Eq. 4-8. */
static float robust_update(float previous_bpm, float raw_bpm)
{
    float change_bpm = raw_bpm - previous_bpm;
    const update_rule *rule = change_bpm > 0.0f ? RISE_RULES : FALL_RULES;
    while (__builtin_fabsf(change_bpm) / previous_bpm > rule->up_to_share) {
        rule++;
    }
    return previous_bpm + clamp_float(change_bpm, -rule->step_bpm, rule->step_bpm);
}

ppg_reading ppg_algorithm_estimate(void)
{
    contact_quality contact = contact_verdict();
    if (contact == CONTACT_BROKEN) {
        forget_signal();
        return (ppg_reading){0};
    }
    if (++seconds <= BASELINE_S) {
        /* A segment this short may mislead, so its estimate does not bind the next. */
        history = SLIDING_WINDOW(history_bpm);
    }
    float bpm = seconds >= FIRST_READING_S && contact == CONTACT_GOOD ? raw_estimate() : 0.0f;
    if (bpm > 0.0f) {
        if (history.count) {
            bpm = robust_update(window_at(&history, history.count - 1), bpm);
        }
        window_push(&history, bpm);
    }
    return (ppg_reading){.bpm = bpm};
}
