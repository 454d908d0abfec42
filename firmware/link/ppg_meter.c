#include "ppg_meter.h"

#include "ppg_cortex_m.h"

/* Define as 0 where interrupts cannot wait, as under a radio stack. Handlers then count as algorithm. */
#ifndef PPG_METER_MASKS_INTERRUPTS
#define PPG_METER_MASKS_INTERRUPTS 1
#endif

#define GUARD_WORDS 8

/* Null in an image whose algorithm leaves it out. */
#pragma weak ppg_algorithm_gyro

volatile ppg_meter_record ppg_meter;

static uint32_t deadline_cycles;
static uint32_t samples_until_reading;
static uint32_t excluded_cycles;
static uint32_t gyro_cycles; /* of the step in hand */
static uint32_t outer_primask;
static uint32_t outer_phase;
static bool is_timing; /* ppg_algorithm_start is timed apart, as a whole */

static void enter_algorithm(void) {
    if (PPG_METER_MASKS_INTERRUPTS) {
        outer_primask = ppg_mask_interrupts();
    }
    outer_phase = ppg_meter.phase;
    ppg_meter.phase = PPG_PHASE_ALGORITHM;
}

static void leave_algorithm(void) {
    ppg_meter.phase = outer_phase;
    if (PPG_METER_MASKS_INTERRUPTS) {
        ppg_restore_interrupts(outer_primask);
    }
}

/* Zeros are taken for no fill, since they are what a stack holds most of. */
static uint32_t stack_fill(const uint32_t *lowest) {
    for (int index = 1; index < GUARD_WORDS; index++) {
        if (lowest[index] != lowest[0]) {
            return PPG_STACK_PAINT;
        }
    }
    return lowest[0] ? lowest[0] : PPG_STACK_PAINT;
}

void ppg_meter_init(uint32_t core_hz, void *stack_limit, void *stack_top) {
    uint32_t primask = ppg_mask_interrupts();
    const uint32_t *in_use = ppg_stack_pointer();
    if (stack_limit && in_use <= (uint32_t *)stack_top) {
        uint32_t *lowest = (uint32_t *)stack_limit + GUARD_WORDS;
        uint32_t fill = stack_fill(lowest);
        for (volatile uint32_t *word = lowest; word < in_use; word++) {
            *word = fill;
        }
        ppg_meter.stack_fill = fill;
        ppg_meter.stack_limit = (uint32_t)(uintptr_t)stack_limit;
        ppg_meter.stack_top = (uint32_t)(uintptr_t)stack_top;
    }
    ppg_restore_interrupts(primask);
    ppg_meter.core_hz = core_hz;
    ppg_meter.magic = PPG_METER_MAGIC;
}

void ppg_meter_start(const ppg_setup *setup, bool is_paced) {
    deadline_cycles = is_paced ? UINT32_MAX : ppg_meter.core_hz / ppg_algorithm.rate_hz;
    samples_until_reading = ppg_algorithm.samples_per_reading;
    ppg_meter.samples = 0;
    ppg_meter.readings = 0;
    ppg_meter.total_cycles = 0;
    ppg_meter.peak_sample_cycles = 0;
    ppg_meter.peak_estimate_cycles = 0;
    ppg_meter.peak_step_cycles = 0;
    ppg_meter.missed_deadlines = 0;
    ppg_meter.frozen_calls = 0;
    /* At every start, since a debugger that leaves turns tracing off. */
    PPG_DEMCR |= PPG_DEMCR_TRCENA;
    PPG_DWT_CTRL |= PPG_DWT_CTRL_CYCCNTENA;
    is_timing = false;
    enter_algorithm();
    uint32_t began = PPG_DWT_CYCCNT;
    ppg_algorithm_start(setup);
    ppg_meter.start_cycles = PPG_DWT_CYCCNT - began;
    leave_algorithm();
    is_timing = true;
}

static uint32_t account(uint32_t elapsed_cycles, volatile uint32_t *peak_cycles) {
    uint32_t cycles = elapsed_cycles - excluded_cycles;
    excluded_cycles = 0;
    if (cycles == 0) {
        ppg_meter.frozen_calls++;
    }
    if (cycles > *peak_cycles) {
        *peak_cycles = cycles;
    }
    ppg_meter.total_cycles += cycles;
    return cycles;
}

/* Not inlined, so that the compiler has no other work to move in between the two reads. The virtual board finds
 * the reads that matter by the names of these functions. */
__attribute__((noinline)) static uint32_t time_sample(const ppg_sample *sample) {
    uint32_t began = PPG_DWT_CYCCNT;
    ppg_algorithm_sample(sample);
    return PPG_DWT_CYCCNT - began;
}

__attribute__((noinline)) static uint32_t time_estimate(ppg_reading *reading) {
    uint32_t began = PPG_DWT_CYCCNT;
    ppg_reading estimate = ppg_algorithm_estimate();
    uint32_t ended = PPG_DWT_CYCCNT;
    *reading = estimate;
    return ended - began;
}

__attribute__((noinline)) static uint32_t time_gyro(const ppg_gyro_sample *gyro) {
    uint32_t began = PPG_DWT_CYCCNT;
    ppg_algorithm_gyro(gyro);
    return PPG_DWT_CYCCNT - began;
}

bool ppg_meter_takes_gyro(void) {
    return ppg_algorithm_gyro != 0;
}

void ppg_meter_gyro(const ppg_gyro_sample *gyro) {
    if (ppg_meter_takes_gyro()) {
        enter_algorithm();
        gyro_cycles = time_gyro(gyro);
        leave_algorithm();
    }
}

bool ppg_meter_step(const ppg_sample *sample, ppg_reading *reading) {
    enter_algorithm();
    uint32_t cycles = account(time_sample(sample) + gyro_cycles, &ppg_meter.peak_sample_cycles);
    gyro_cycles = 0;
    bool has_reading = --samples_until_reading == 0;
    if (has_reading) {
        samples_until_reading = ppg_algorithm.samples_per_reading;
        cycles += account(time_estimate(reading), &ppg_meter.peak_estimate_cycles);
        ppg_meter.readings++;
    }
    leave_algorithm();
    ppg_meter.samples++;
    if (cycles > ppg_meter.peak_step_cycles) {
        ppg_meter.peak_step_cycles = cycles;
    }
    if (cycles > deadline_cycles) {
        ppg_meter.missed_deadlines++;
    }
    return has_reading;
}

__attribute__((noinline)) void ppg_meter_exclude(void (*work)(const char *), const char *argument) {
    if (ppg_meter.phase != PPG_PHASE_ALGORITHM) {
        work(argument);
        return;
    }
    uint32_t paused = is_timing ? PPG_DWT_CYCCNT : 0;
    leave_algorithm();
    work(argument);
    enter_algorithm();
    if (is_timing) {
        excluded_cycles += PPG_DWT_CYCCNT - paused;
    }
}
