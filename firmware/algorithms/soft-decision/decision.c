#include "decision.h"

#include "fast_math.h"
#include "grades.h"

static struct decision {
    bpm_range resting;
    int estimates;
    float bpm;  /* 0 until the first estimate */
    int misses; /* estimates in a row with no rate within lambda */
    float rival_bpm;
    int rival_windows;
} state;

void decision_start(bpm_range resting) { state = (struct decision){.resting = resting}; }

/* A still wearer may have just stopped running, so Table 1 only weakens a rate. */
static float strength(const candidate *item, bool active)
{
    return active || in_range(state.resting, item->bpm) ? item->amplitude : OUT_OF_RANGE_WEIGHT * item->amplitude;
}

/* The strongest peak that is clear of the motion, or all zero. */
static candidate strongest_clear(const candidates *found, const motion_window *motion, bool active)
{
    candidate best = {0};
    for (const candidate *item = found->items; item < found->items + found->count; item++) {
        bool clear = !item->from_yin && motion_distance_bpm(motion, item->bpm) >= MOTION_REACH_BPM;
        if (clear && strength(item, active) > strength(&best, active)) {
            best = *item;
        }
    }
    return best;
}

static float first_bpm(const candidates *found, const motion_window *motion)
{
    float bpm = strongest_clear(found, motion, false).bpm;
    return bpm > 0.0f ? bpm : strongest_clear(found, &(motion_window){0}, false).bpm;
}

static void follow_at_rest(const candidates *found)
{
    float lambda = REST_LAMBDA + LAMBDA_GROWTH * (float)state.misses;
    candidate best = {0};
    for (const candidate *item = found->items; item < found->items + found->count; item++) {
        if (is_within(item->bpm, lambda, state.bpm) && strength(item, false) > strength(&best, false)) {
            best = *item;
        }
    }
    if (best.bpm > 0.0f) {
        state.bpm = best.bpm;
        state.misses = 0;
    } else {
        state.misses++;
    }
}

static void follow_in_activity(const candidates *found, const motion_window *motion, int trend)
{
    float bpm = best_graded_bpm(found, motion, state.bpm, trend);
    state.misses = 0;
    if (bpm > 0.0f) {
        /* Most artefacts lie below a working heart's rate, so a distant winner draws it down slowly. */
        float fall_bpm = is_within(bpm, ACTIVITY_LAMBDA, state.bpm) ? MAX_STEP_BPM : STRAY_FALL_BPM;
        state.bpm += clamp_float(bpm - state.bpm, -fall_bpm, MAX_STEP_BPM);
    }
}

/* The strongest rate clear of the motion, or 0 if the present rate is nearly as strong. */
static float find_rival_bpm(const candidates *found, const motion_window *motion, bool active)
{
    candidate rival = strongest_clear(found, motion, active);
    float defence = 0.0f;
    for (const candidate *item = found->items; item < found->items + found->count; item++) {
        if (is_within(item->bpm, RIVAL_TOLERANCE, state.bpm)) {
            defence = max_float(defence, strength(item, active));
        }
    }
    return defence > DEFENDING_SHARE * strength(&rival, active) ? 0.0f : rival.bpm;
}

/* Both modes favour the previous rate, so a harmonic or a side lobe could otherwise keep it. */
static void yield_to_lasting_rival(float rival_bpm)
{
    int earlier_windows = is_within(rival_bpm, RIVAL_TOLERANCE, state.rival_bpm) ? state.rival_windows : 0;
    state.rival_windows = rival_bpm > 0.0f ? earlier_windows + 1 : 0;
    state.rival_bpm = rival_bpm;
    if (state.rival_windows >= RIVAL_WINDOWS) {
        state.bpm = rival_bpm;
        state.misses = state.rival_windows = 0;
    }
}

float decide_bpm(const candidates *found, const motion_window *motion, motion_mode mode)
{
    /* The first windows hold the sensor's settling, so their estimates do not bind the next. */
    if (state.estimates < UNBOUND_ESTIMATES || state.bpm == 0.0f) {
        state.estimates++;
        state.bpm = first_bpm(found, motion);
    } else if (mode.active) {
        follow_in_activity(found, motion, mode.trend);
    } else {
        follow_at_rest(found);
    }
    yield_to_lasting_rival(find_rival_bpm(found, motion, mode.active));
    return state.bpm;
}
