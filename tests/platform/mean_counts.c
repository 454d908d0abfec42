/* Reports a second's mean of one signal as its rate, and of another as its confidence. */
#include "ppg_algorithm.h"

const ppg_algorithm_info ppg_algorithm = {RATE_HZ, RATE_HZ, 1};

static float counts, upward_mg;

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
    counts = upward_mg = 0;
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    counts += sample->ppg_counts[0];
    upward_mg += sample->accel_mg[2];
}

ppg_reading ppg_algorithm_estimate(void) {
    ppg_reading means = {counts / RATE_HZ, upward_mg / RATE_HZ / 1000};
    uint32_t turns = ESTIMATE_TURNS;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
    counts = upward_mg = 0;
    return means;
}
