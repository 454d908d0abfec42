/* Crashes whose callers are hard to find. CRASH names the function that leads to one. */
#include <stdlib.h>

#include "ppg_algorithm.h"

#define FUNCTION __attribute__((noinline, unused)) static
#define KEEP(array) __asm__ volatile("" : : "r"(array) : "memory")

const ppg_algorithm_info ppg_algorithm = {32, 32, 1};

static void (*volatile hook)(void);
static volatile int samples;

FUNCTION void write_nowhere(void) {
    *(volatile int *)0x30000000 = 1;
}

FUNCTION void call_null(void) {
    hook();
    samples = 0;
}

FUNCTION void ping(void);

FUNCTION void pong(void) {
    if (samples) {
        ping();
    }
    samples = 0;
}

FUNCTION void ping(void) {
    pong();
    samples = 0;
}

FUNCTION void size_as_it_runs(void) {
    char window[samples];
    KEEP(window);
    write_nowhere();
    KEEP(window);
}

FUNCTION void take_too_much(void) {
    char window[300000];
    window[0] = 1;
    KEEP(window);
}

FUNCTION int compare(const void *one, const void *other) {
    write_nowhere();
    return one < other;
}

FUNCTION void sort(void) {
    int values[4] = {0};
    qsort(values, 4, sizeof *values, compare);
}

FUNCTION void step(void) {
    CRASH();
    samples = 0;
}

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
#ifdef AT_THE_START
    step();
#endif
    samples = 0;
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    samples = samples + 1;
    if (samples == 65) {
        step();
    }
    KEEP(sample);
}

ppg_reading ppg_algorithm_estimate(void) {
    return (ppg_reading){72, 0};
}
