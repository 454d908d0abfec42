/* What the device did with the chips. ppgrig/sensor_use.py keeps the same counts for the virtual chips. */
#ifndef TALLY_H
#define TALLY_H

#include "moment.h"

enum { READ_ONLY = 1, PROHIBITED_CODE, NOT_READY, FIFO_TOO_FAST };

#define KEPT_REJECTIONS 4

typedef struct {
    uint8_t chip;
    uint8_t reg;
    uint8_t value;
    uint8_t reason;
} rejection;

/* Mirrored in ppgrig/stand_in/messages.py. */
typedef struct {
    uint64_t ppg_span_us;
    int64_t ppg_lateness_us; /* summed over the intervals in which no sample was missed */
    uint64_t ppg_lateness_squared_us2;
    uint64_t accel_span_us;
    uint32_t ppg_intervals;
    uint32_t ppg_whole_intervals;
    uint32_t ppg_missed;
    uint32_t ppg_repeated;
    uint32_t accel_intervals;
    uint32_t accel_missed;
    uint32_t accel_repeated;
    uint32_t fifo_lost_words;
    uint32_t rejected_writes;
    uint32_t transfers;
    rejection rejections[KEPT_REJECTIONS];
    uint8_t ppg_settings[2]; /* MEAS_CONTROL1 and 2, when data was last read */
    uint8_t imu_settings[3]; /* CTRL1_XL, CTRL2_G and FIFO_CTRL5, likewise */
} sensor_tally;

extern sensor_tally tally;

void tally_clear(void);
void tally_reject(uint8_t chip, uint8_t reg, uint8_t value, uint8_t reason);
void tally_ppg_sample(moment now, uint32_t period_us);

/* The device stopped the chip, so the samples that follow are not missed. */
void tally_ppg_stopped(void);

/* The samples missed since the last read, which no later read has counted yet. */
uint32_t tally_ppg_overdue(moment now);

/* `fresh_samples` have been made since the last read. */
void tally_accel_read(moment now, uint32_t fresh_samples);
void tally_accel_stopped(void);

#endif
