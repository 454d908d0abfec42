#include "grades.h"

#include "fast_math.h"

#define INTENSITY_WEIGHT 0.6f
#define SPREAD_WEIGHT 0.8f
#define ACCELERATION_WEIGHT 0.8f
#define HARMONICS_WEIGHT 0.4f
#define HISTORY_WEIGHT 1.0f
#define HARMONIC_TOLERANCE 0.25f
#define MIN_INTENSITY 0.33f
#define MOTION_REACH_BPM 5.0f
#define TINY 1e-12f

/* Beyond the reach a rate is clear of the motion, and gains nothing from lying further away. */
static float motion_distance_bpm(float bpm, const motion_peaks *motion)
{
    float distance_bpm = MOTION_REACH_BPM;
    for (int i = 0; i < motion->count; i++) {
        distance_bpm = min_float(distance_bpm, __builtin_fabsf(bpm - motion->bpm[i]));
    }
    return distance_bpm;
}

/* Eq. 4: how far the candidates near a multiple of this rate lie from it, as a share of the tolerance. */
static float harmonics_grade(float bpm, const channel_candidates *channel)
{
    float distances = 0.0f;
    int harmonics = 0;
    for (int i = 0; i < channel->count; i++) {
        float ratio = channel->items[i].bpm / bpm;
        int multiple = (int)(ratio + 0.5f);
        float distance = __builtin_fabsf(ratio - (float)multiple);
        if (multiple >= 2 && distance <= HARMONIC_TOLERANCE) {
            distances += distance / HARMONIC_TOLERANCE;
            harmonics++;
        }
    }
    return harmonics ? distances / (float)harmonics : 1.0f;
}

static float history_grade(float bpm, const rate_history *history)
{
    float change = bpm / history->previous_bpm - 1.0f;
    float grade = max_float(1.0f - __builtin_fabsf(change) / history->lambda, 0.0f);
    if (history->trend == 0) {
        return grade;
    }
    return (change > 0.0f) == (history->trend > 0) ? 2.0f * grade : 0.5f * grade;
}

float best_graded_bpm(const channel_candidates channels[CHANNELS], const motion_peaks *motion,
                      const rate_history *history)
{
    float highest[CHANNELS], widest[CHANNELS];
    float furthest_bpm = TINY;
    for (int c = 0; c < CHANNELS; c++) {
        highest[c] = widest[c] = TINY;
        for (int i = 0; i < channels[c].count; i++) {
            const candidate *item = &channels[c].items[i];
            highest[c] = max_float(highest[c], item->amplitude);
            widest[c] = max_float(widest[c], item->spread);
            furthest_bpm = max_float(furthest_bpm, motion_distance_bpm(item->bpm, motion));
        }
    }
    float best_bpm = 0.0f;
    float best_grade = 0.0f;
    for (int c = 0; c < CHANNELS; c++) {
        for (int i = 0; i < channels[c].count; i++) {
            const candidate *item = &channels[c].items[i];
            float intensity = item->amplitude / highest[c];
            float grade = INTENSITY_WEIGHT * intensity + SPREAD_WEIGHT * (1.0f - item->spread / widest[c]) +
                          ACCELERATION_WEIGHT * motion_distance_bpm(item->bpm, motion) / furthest_bpm +
                          HARMONICS_WEIGHT * harmonics_grade(item->bpm, &channels[c]) +
                          HISTORY_WEIGHT * history_grade(item->bpm, history);
            if (intensity >= MIN_INTENSITY && grade > best_grade) {
                best_grade = grade;
                best_bpm = item->bpm;
            }
        }
    }
    return best_bpm;
}
