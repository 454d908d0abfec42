#include "grades.h"

#include "fast_math.h"

/* Eq. 4: how far the strong candidates near a multiple of this rate lie from it, as a share of the tolerance. */
static float harmonics_grade(const candidate *item, const candidates *found)
{
    float distances = 0.0f;
    int harmonics = 0;
    for (const candidate *other = found->items; other < found->items + found->count; other++) {
        float ratio = other->bpm / item->bpm;
        int multiple = (int)(ratio + 0.5f);
        float distance = __builtin_fabsf(ratio - (float)multiple);
        /* The pulse has harmonics too, but weak ones. */
        bool strong = other->amplitude >= MIN_HARMONIC_SHARE * item->amplitude;
        if (other->channel == item->channel && strong && multiple >= 2 && distance <= HARMONIC_TOLERANCE) {
            distances += distance / HARMONIC_TOLERANCE;
            harmonics++;
        }
    }
    return harmonics ? distances / (float)harmonics : 1.0f;
}

static float history_grade(float bpm, float previous_bpm, int trend)
{
    float change = bpm / previous_bpm - 1.0f;
    float grade = max_float(1.0f - __builtin_fabsf(change) / ACTIVITY_LAMBDA, 0.0f);
    if (trend == 0) {
        return grade;
    }
    return (change > 0.0f) == (trend > 0) ? 2.0f * grade : 0.5f * grade;
}

float best_graded_bpm(const candidates *found, const motion_window *motion, float previous_bpm, int trend)
{
    const candidate *end = found->items + found->count;
    float highest[CHANNELS] = {0}, widest[CHANNELS] = {0};
    float furthest_bpm = TINY;
    for (const candidate *item = found->items; item < end; item++) {
        highest[item->channel] = max_float(highest[item->channel], item->amplitude);
        widest[item->channel] = max_float(widest[item->channel], item->spread);
        furthest_bpm = max_float(furthest_bpm, motion_distance_bpm(motion, item->bpm));
    }
    float best_bpm = 0.0f;
    float best_grade = 0.0f;
    for (const candidate *item = found->items; item < end; item++) {
        /* The first three terms are Eq. 1 to 3. */
        float intensity = item->amplitude / highest[item->channel];
        float grade = INTENSITY_WEIGHT * intensity +
                      SPREAD_WEIGHT * (1.0f - item->spread / widest[item->channel]) +
                      ACCELERATION_WEIGHT * motion_distance_bpm(motion, item->bpm) / furthest_bpm +
                      HARMONICS_WEIGHT * harmonics_grade(item, found) +
                      HISTORY_WEIGHT * history_grade(item->bpm, previous_bpm, trend);
        if (intensity >= MIN_INTENSITY && grade > best_grade) {
            best_grade = grade;
            best_bpm = item->bpm;
        }
    }
    return best_bpm;
}
