/* The signal that the host streams, which can be read at any moment from two seconds ago until now. */
#ifndef WRIST_H
#define WRIST_H

#include <stdbool.h>
#include <stddef.h>

#include "moment.h"

#define WRIST_CAPACITY_SAMPLES 8192u

enum { PPG = 1, IMU = 2 }; /* sets of chips */
enum { LIT_COUNTS, AMBIENT_COUNTS, ACCEL_MG, GYRO_DECIDPS = ACCEL_MG + 3, SIGNALS = GYRO_DECIDPS + 3 };
enum { UNSET, CUED, ARMED, PLAYING };

typedef struct {
    uint32_t total_samples;
    uint16_t rate_hz;
    bool has_gyro;
    bool loops;
} signal_format;

typedef struct {
    uint32_t held_samples;
    uint32_t played_samples;
    uint8_t phase;
    bool ran_dry;
    bool has_gyro;
} wrist_progress;

extern wrist_progress wrist;
extern moment wrist_began;

void wrist_cue(const signal_format *format);

/* Runs with interrupts on. Drops a block that does not follow the last, or that has no room. */
void wrist_take(uint32_t first_sample, const uint8_t *bytes, size_t count);

void wrist_begin(moment now);
void wrist_advance(moment now);

/* From now on these chips see what is there at this moment, and the others see the signal. */
void wrist_freeze(uint8_t chips, moment now);

void wrist_look(moment when, int first, int count, float *values);

/* Rounds a half to even. */
static inline int32_t rounded_within(float value, float lowest, float highest) {
    value = value < lowest ? lowest : value > highest ? highest : value;
    const float spacing_of_one = 12582912.0f;
    return (int32_t)(value + spacing_of_one - spacing_of_one);
}

#endif
