/* An algorithm for tests. Its readings are a checksum of all that it was given, and a sample's ambient
 * count can order it to misbehave. */
#include <assert.h>

#include "ppg_algorithm.h"
#include "ppg_log.h"

#ifndef RATE_HZ
#define RATE_HZ 32
#endif
#ifndef SAMPLES_PER_READING
#define SAMPLES_PER_READING 64
#endif

enum { GIVE_BITS = 60001, LOG, SPIN, RECURSE, WRITE_NOWHERE, HANG, REBOOT, ASSERT };

const ppg_algorithm_info ppg_algorithm = {RATE_HZ, SAMPLES_PER_READING, 3};

static uint32_t checksum, forced_bits;

static void add(uint32_t value) {
    checksum = (checksum * 31 + value) % 65521;
}

__attribute__((noinline)) static uint32_t recurse(uint32_t depth) {
    uint32_t ballast[16];
    ballast[0] = depth;
    __asm__ volatile("" : : "r"(ballast) : "memory");
    uint32_t below = depth ? recurse(depth - 1) : 0;
    return below + ballast[0];
}

__attribute__((noinline)) static void write_nowhere(void) {
    *(volatile uint32_t *)0x30000000 = 1; /* the faulting line */
}

static void obey(uint16_t order, uint32_t argument) {
    switch (order) {
    case GIVE_BITS:
        forced_bits = argument;
        break;
    case LOG:
        ppg_log("a line from the puppet");
        break;
    case SPIN:
        __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(argument) : : "cc");
        break;
    case RECURSE:
        add(recurse(argument));
        break;
    case WRITE_NOWHERE:
        write_nowhere();
        break;
    case HANG:
        for (;;) {
            __asm__ volatile("wfi");
        }
    case REBOOT:
        *(volatile uint32_t *)0xE000ED0C = 0x05FA0004;
        break;
    case ASSERT:
        assert(argument == 1);
    }
}

void ppg_algorithm_start(const ppg_setup *setup) {
    checksum = forced_bits = 0;
    add(setup->ppg_channels);
    add(setup->age_years);
    add(setup->gender);
    add(setup->health);
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    for (int index = 0; index < 3; index++) {
        add(sample->ppg_counts[index]);
        add((uint32_t)(sample->accel_mg[index] + 32768));
    }
    add(sample->ambient_counts);
    obey(sample->ambient_counts, sample->ppg_counts[0] | (uint32_t)sample->ppg_counts[1] << 16);
}

ppg_reading ppg_algorithm_estimate(void) {
    ppg_reading reading = {(float)(checksum + 1), 0.5f};
    if (forced_bits) {
        __builtin_memcpy(&reading.bpm, &forced_bits, 4);
        reading.confidence = reading.bpm;
    }
    return reading;
}
