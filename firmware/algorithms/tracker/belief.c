#include "belief.h"

#include <string.h>

#include "fast_math.h"

#define KERNEL_REACH 12 /* bins */
#define PEAK_REACH 2    /* bins */
#define WIDEST_PEAK_BPM 18.0f
#define CENTRING_PASSES 2
#define MOST_LEAD_BPM 1.0f
#define CLOSE_BPM 5.0f

static float bpm_of(int rate) { return (float)(LOW_BIN + rate) * BIN_BPM; }

static void normalise(float *weights, int count)
{
    float sum = 0.0f;
    for (int i = 0; i < count; i++) {
        sum += weights[i];
    }
    float scale = 1.0f / sum;
    for (int i = 0; i < count; i++) {
        weights[i] *= scale;
    }
}

/* Heavy-tailed, so that a clear pulse wins at any rate. Half the usual rate is as likely as twice it. */
static void find_plausibility(belief *heart)
{
    float usual = RESTING_BPM + EFFORT_BPM * heart->effort;
    for (int rate = 0; rate < RATES; rate++) {
        float bpm = bpm_of(rate), spread = PRIOR_WIDTH * PRIOR_WIDTH * bpm * usual;
        heart->plausibility[rate] = spread / (spread + (bpm - usual) * (bpm - usual));
    }
}

static void start(belief *heart, float activity)
{
    heart->effort = activity;
    find_plausibility(heart);
    memcpy(heart->probability, heart->plausibility, sizeof heart->probability);
    normalise(heart->probability, RATES);
}

/* Student's t with 5 degrees of freedom. */
static void fill_step_kernel(float *kernel, float drift_bpm, float scale_bpm)
{
    for (int step = -KERNEL_REACH; step <= KERNEL_REACH; step++) {
        float distance = ((float)step * BIN_BPM - drift_bpm) / scale_bpm;
        float base = 1.0f + distance * distance / 5.0f;
        kernel[KERNEL_REACH + step] = 1.0f / (base * base * base);
    }
    normalise(kernel, 2 * KERNEL_REACH + 1);
}

void belief_predict(belief *heart, float activity, float clarity, bool locked)
{
    if (heart->previous_bpm == 0.0f) {
        start(heart, activity);
    }
    heart->effort += EFFORT_GAIN * (activity - heart->effort);
    find_plausibility(heart);
    float kernel[2 * KERNEL_REACH + 1];
    float scale_bpm = STEP_BPM * (1.0f - STEADYING * heart->effort) * (1.0f + clarity);
    fill_step_kernel(kernel, DRIFT_BPM * (activity - heart->effort), scale_bpm);
    float jump = locked ? JUMP_STILL * fast_exp(activity * fast_log(JUMP_MOVING / JUMP_STILL)) : JUMP_LOST;
    float padded[RATES + 2 * KERNEL_REACH] = {0};
    memcpy(padded + KERNEL_REACH, heart->probability, sizeof heart->probability);
    for (int rate = 0; rate < RATES; rate++) {
        float sum = jump * heart->plausibility[rate];
        for (int i = 0; i <= 2 * KERNEL_REACH; i++) {
            sum += kernel[i] * padded[rate + 2 * KERNEL_REACH - i];
        }
        heart->probability[rate] = sum;
    }
}

void belief_update(belief *heart, const float *likelihood)
{
    for (int rate = 0; rate < RATES; rate++) {
        heart->probability[rate] *= likelihood[rate] * __builtin_sqrtf(heart->plausibility[rate]);
    }
    normalise(heart->probability, RATES);
}

static int heaviest_peak(const belief *heart)
{
    int best = 0;
    float best_mass = 0.0f;
    for (int rate = 0; rate < RATES; rate++) {
        float mass = 0.0f;
        for (int near = rate - PEAK_REACH; near <= rate + PEAK_REACH; near++) {
            mass += near >= 0 && near < RATES ? heart->probability[near] : 0.0f;
        }
        if (mass > best_mass) {
            best = rate;
            best_mass = mass;
        }
    }
    return best;
}

typedef struct {
    float mass, centre_bpm;
} neighbourhood;

/* The edge is soft, so that the result moves smoothly with `bpm`. */
static neighbourhood around(const belief *heart, float bpm, float width_bpm)
{
    float mass = 0.0f, moment = 0.0f, scale = 1.0f / width_bpm;
    for (int rate = 0; rate < RATES; rate++) {
        float distance = (bpm_of(rate) - bpm) * scale;
        float share = heart->probability[rate] / (1.0f + distance * distance * distance * distance);
        mass += share;
        moment += share * bpm_of(rate);
    }
    return (neighbourhood){mass, moment / mass};
}

float belief_rate_bpm(belief *heart, bool locked)
{
    float bpm = bpm_of(heaviest_peak(heart));
    for (int pass = 0; pass < CENTRING_PASSES; pass++) {
        bpm = around(heart, bpm, min_float(PEAK_WIDTH * bpm, WIDEST_PEAK_BPM)).centre_bpm;
    }
    float change_bpm = locked ? bpm - heart->previous_bpm : 0.0f;
    heart->previous_bpm = bpm;
    return bpm +
           clamp_float(LEAD * (heart->effort - LEAD_EFFORT) * change_bpm, -MOST_LEAD_BPM, MOST_LEAD_BPM);
}

float belief_confidence(const belief *heart, float bpm) { return around(heart, bpm, CLOSE_BPM).mass; }
