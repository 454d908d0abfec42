/* The heart rates that a wearer can have. An unknown fact allows what any answer would. */
#ifndef RANGES_H
#define RANGES_H

#include <stdbool.h>

#include "parameters.h"
#include "ppg_algorithm.h"

typedef struct {
    float low_bpm, high_bpm;
} bpm_range;

#define WHOLE_BAND ((bpm_range){0.0f, 60.0f * RATE_HZ})

static inline bool in_range(bpm_range range, float bpm) { return bpm >= range.low_bpm && bpm <= range.high_bpm; }

/* Table 1. */
static inline bpm_range resting_range(const ppg_setup *wearer)
{
    bool healthy = wearer->health == PPG_HEALTH_AVERAGE || wearer->health == PPG_HEALTH_ATHLETE;
    float low_bpm = wearer->health == PPG_HEALTH_POOR ? 78.0f : wearer->gender == PPG_GENDER_FEMALE ? 48.0f : 45.0f;
    return (bpm_range){low_bpm * (1.0f - REST_TOLERANCE), (healthy ? 90.0f : 150.0f) * (1.0f + REST_TOLERANCE)};
}

/* From the lowest rate of Table 1 to the highest for the age. */
static inline bpm_range feasible_range(const ppg_setup *wearer)
{
    float maximum_bpm = 217.0f - 0.85f * wearer->age_years;
    return (bpm_range){45.0f * (1.0f - REST_TOLERANCE), maximum_bpm * (1.0f + ACTIVITY_TOLERANCE)};
}

#endif
