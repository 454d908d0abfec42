/* Counts what the algorithm costs. The rig reads `ppg_meter` by its symbol through the debug probe. */
#ifndef PPG_METER_H
#define PPG_METER_H

#include <stdbool.h>
#include <stdint.h>

#include "ppg_algorithm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_METER_MAGIC 0x314D5050u /* "PPM1": the last character is the layout's version */
#define PPG_STACK_PAINT 0xC5C5C5C5u

typedef enum { PPG_PHASE_BOOTING, PPG_PHASE_WAITING, PPG_PHASE_LINK, PPG_PHASE_ALGORITHM } ppg_phase;

/* Mirrored in ppgrig/images/target_state.py. */
typedef struct {
    uint32_t magic;
    uint32_t phase; /* a ppg_phase */
    uint32_t core_hz;
    uint32_t stack_limit;
    uint32_t stack_top;
    uint32_t good_frames;
    uint32_t bad_frames;
    uint32_t samples; /* this and all below count from the last start */
    uint64_t total_cycles;
    uint32_t peak_sample_cycles;
    uint32_t peak_estimate_cycles;
    uint32_t peak_step_cycles; /* a sample and the estimate that follows it */
    uint32_t missed_deadlines;
    uint32_t frozen_calls; /* calls during which CYCCNT stood still, which voids the counts */
    uint32_t readings;
    uint32_t start_cycles; /* of ppg_algorithm_start, with its log lines */
    uint32_t stack_fill;   /* the word that the unused stack holds */
} ppg_meter_record;

extern volatile ppg_meter_record ppg_meter;

/* Paints the unused part of the calling stack, which spans [stack_limit, stack_top). A stack that the
 * firmware or its RTOS has filled keeps that fill, and the lowest 32 bytes, where a canary lies, are left alone. */
void ppg_meter_init(uint32_t core_hz, void *stack_limit, void *stack_top);

/* Zeroes the counts and starts the algorithm. If a timer paces the samples, its owner counts the missed
 * deadlines; otherwise each step that is longer than a sample period is one. */
void ppg_meter_start(const ppg_setup *setup, bool is_paced);

/* Gives the algorithm one sample. Returns whether that was the sample before a reading. */
bool ppg_meter_step(const ppg_sample *sample, ppg_reading *reading);

/* Whether the algorithm defines ppg_algorithm_gyro. */
bool ppg_meter_takes_gyro(void);

/* Gives it the gyroscope's part of the next step, which is charged for it. */
void ppg_meter_gyro(const ppg_gyro_sample *gyro);

/* Runs `work` without charging it to the algorithm that may have called this. */
void ppg_meter_exclude(void (*work)(const char *), const char *argument);

#ifdef __cplusplus
}
#endif

#endif
