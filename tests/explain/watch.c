/* A small algorithm in which a test can plant regressions. Each is a macro. */
#include <math.h>

#include "ppg_algorithm.h"

#ifdef INLINED
#define HELPER static inline __attribute__((always_inline))
#else
#define HELPER static __attribute__((noinline))
#endif
#define KEEP(array) __asm__ volatile("" : : "r"(array) : "memory")
#ifndef SMOOTH
#define SMOOTH smooth
#endif
#ifndef SMOOTHING_TURNS
#define SMOOTHING_TURNS 10
#endif
#ifndef SEARCHES
#define SEARCHES 1
#endif
#ifndef SCRATCH_BYTES
#define SCRATCH_BYTES 16
#endif
#ifndef DEPTH
#define DEPTH 1
#endif
#ifndef HISTORY
#define HISTORY 64
#endif
#ifndef MOVING_BPM
#define MOVING_BPM 0
#endif
#ifndef RESTING_BPM
#define RESTING_BPM 0
#endif
#ifndef CRASH_SAMPLE
#define CRASH_SAMPLE 0
#endif

const ppg_algorithm_info ppg_algorithm = {32, 32, 1};

static volatile uint16_t history[HISTORY];
static volatile float level;
static uint32_t samples;
static int16_t last_mg, most_jerk_mg;
static volatile uint32_t *volatile log_address = (uint32_t *)0x30000000;
#ifdef TABLE
static const uint16_t gain_table[1500] = {1, 2, 3};
#endif

/* The largest user of cycles in every build. */
__attribute__((noinline)) static void search_peak(void) {
    for (int turn = 0; turn < 300; turn++) {
        level = level + 1;
    }
}

HELPER void SMOOTH(uint16_t counts) {
    for (volatile int turn = 0; turn < SMOOTHING_TURNS; turn++) { /* the smoothing loop */
    }
#ifdef WINDOW
    uint8_t window[WINDOW];
    KEEP(window);
#endif
#ifdef SINES
    for (int turn = 0; turn < 10; turn++) {
        level = sinf(level);
    }
#endif
#ifdef TABLE
    counts += gain_table[counts % 1500];
#endif
    history[samples % HISTORY] = counts;
}

HELPER void refine(void) {
    for (volatile int turn = 0; turn < SEARCHES; turn++) {
        search_peak();
    }
}

HELPER void write_log(void) {
    *log_address = samples; /* the faulting line */
}

HELPER void track(void) {
    if (++samples == CRASH_SAMPLE) {
        write_log(); /* the call of the faulting function */
    }
    level = 0;
}

__attribute__((noinline)) static uint8_t descend(uint32_t depth) {
    uint8_t ballast[200];
    ballast[0] = 0;
    KEEP(ballast);
    uint8_t below = depth > 1 ? descend(depth - 1) : 0;
    return below + ballast[0];
}

HELPER float blend(void) {
    uint8_t scratch[SCRATCH_BYTES];
    KEEP(scratch);
    scratch[0] = descend(DEPTH + (samples == 0));
    return 72 + scratch[0];
}

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
    samples = 0;
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    int16_t jerk_mg = samples ? (int16_t)(sample->accel_mg[0] - last_mg) : 0;
    last_mg = sample->accel_mg[0];
    most_jerk_mg = jerk_mg > most_jerk_mg ? jerk_mg : most_jerk_mg;
    SMOOTH(sample->ppg_counts[0]);
    track(); /* the call of its caller */
    refine();
}

ppg_reading ppg_algorithm_estimate(void) {
    float bpm = blend() + (most_jerk_mg > 40 ? MOVING_BPM : RESTING_BPM);
    most_jerk_mg = 0;
    return (ppg_reading){bpm, 0};
}
