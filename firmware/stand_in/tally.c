#include "tally.h"

sensor_tally tally;

static moment ppg_read_at, accel_read_at; /* NEVER before the first of a series */
static uint32_t ppg_period_us;

void tally_clear(void) {
    tally = (sensor_tally){0};
    ppg_read_at = accel_read_at = NEVER;
}

void tally_reject(uint8_t chip, uint8_t reg, uint8_t value, uint8_t reason) {
    tally.rejected_writes++;
    for (rejection *each = tally.rejections; each < tally.rejections + KEPT_REJECTIONS; each++) {
        if (!each->reason) {
            *each = (rejection){chip, reg, value, reason};
        }
        if (each->chip == chip && each->reg == reg && each->reason == reason) {
            return;
        }
    }
}

static uint32_t microseconds_since(moment then, moment now) {
    return (uint32_t)earlier((now >> 20) - (then >> 20), INT32_MAX);
}

static uint32_t missed_in(uint32_t interval_us) {
    uint32_t periods = (interval_us + ppg_period_us / 2) / ppg_period_us;
    return periods - (periods > 0);
}

void tally_ppg_sample(moment now, uint32_t period_us) {
    ppg_period_us = period_us;
    if (ppg_read_at != NEVER) {
        uint32_t interval_us = microseconds_since(ppg_read_at, now), missed = missed_in(interval_us);
        tally.ppg_intervals++;
        tally.ppg_span_us += interval_us;
        tally.ppg_missed += missed;
        if (!missed) {
            int32_t lateness_us = (int32_t)(interval_us - period_us);
            tally.ppg_whole_intervals++;
            tally.ppg_lateness_us += lateness_us;
            tally.ppg_lateness_squared_us2 += (uint32_t)(lateness_us * lateness_us);
        }
    }
    ppg_read_at = now;
}

void tally_ppg_stopped(void) {
    ppg_read_at = NEVER;
}

uint32_t tally_ppg_overdue(moment now) {
    return ppg_read_at == NEVER ? 0 : missed_in(microseconds_since(ppg_read_at, now));
}

void tally_accel_read(moment now, uint32_t fresh_samples) {
    if (!fresh_samples) {
        tally.accel_repeated += accel_read_at != NEVER;
        return;
    }
    if (accel_read_at != NEVER) {
        tally.accel_intervals++;
        tally.accel_span_us += microseconds_since(accel_read_at, now);
        tally.accel_missed += fresh_samples - 1;
    }
    accel_read_at = now;
}

void tally_accel_stopped(void) {
    accel_read_at = NEVER;
}
