/* Reports a second's mean of one gyroscope axis, plus 5000, as its rate: 5000 if it was given none. */
#include "ppg_algorithm.h"

const ppg_algorithm_info ppg_algorithm = {32, 32, 3};

static int32_t latest, sum;

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
    latest = sum = 0;
}

void ppg_algorithm_gyro(const ppg_gyro_sample *gyro) {
    latest = gyro->decidps[AXIS];
    uint32_t turns = 1000;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    (void)sample;
    sum += latest;
}

ppg_reading ppg_algorithm_estimate(void) {
    ppg_reading mean = {5000.0f + (float)sum / 32, 0.0f};
    sum = 0;
    return mean;
}
