/* An algorithm for tests of the rig. It reports a set rate, and has whichever flaw its macros give it. */
#include "ppg_algorithm.h"
#include "ppg_log.h"

#ifndef BPM
#define BPM 72
#endif
#ifndef TURNS
#define TURNS 100 /* of a three-cycle loop, for each sample */
#endif
#ifndef ESTIMATE_TURNS
#define ESTIMATE_TURNS 1
#endif
#ifndef FIRST_SAMPLE
#define FIRST_SAMPLE 0
#endif
#ifndef FLAW
#define FLAW 0
#endif
#ifndef FLAW_SAMPLE
#define FLAW_SAMPLE 100
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NOT_INLINED __attribute__((noinline))

enum { CRASH = 1, HANG, OVERFLOW, REBOOT, STOP_COUNTER, NEVER_SLEEP, NEAR_WRAP };

const ppg_algorithm_info ppg_algorithm = {32, 32, 1};

static uint32_t samples, checksum;
static volatile uint8_t large_table[3000];

NOT_INLINED static void spin(uint32_t turns) {
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}

NOT_INLINED static void write_nowhere(void) {
    REGISTER(0x30000000) = 1; /* the faulting line */
}

NOT_INLINED static void wait_for_ever(void) {
    for (;;) {
        __asm__ volatile("wfi");
    }
}

NOT_INLINED static uint32_t recurse(uint32_t depth) {
    uint32_t ballast[16] = {depth};
    __asm__ volatile("" : : "r"(ballast) : "memory");
    return (depth ? recurse(depth - 1) : 0) + ballast[0];
}

static void show_flaw(int flaw) {
    switch (flaw) {
    case CRASH:
        ppg_log("last words <b>\x1b[2J");
        write_nowhere();
        break;
    case HANG:
        wait_for_ever();
        break;
    case OVERFLOW:
        checksum += recurse(100000);
        break;
    case REBOOT:
        REGISTER(0xE000ED0C) = 0x05FA0004;
        break;
    case STOP_COUNTER:
        REGISTER(0xE0001000) = 0;
        break;
    case NEVER_SLEEP: /* a masked interrupt that stays pending ends every WFI at once */
        REGISTER(0xE000E100) = REGISTER(0xE000E200) = 1u << 20;
        break;
    }
}

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
    samples = checksum = 0;
    if (FLAW == NEAR_WRAP) {
        REGISTER(0xE0001004) = 0u - 30 * TURNS;
    }
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    checksum = (checksum * 31 + sample->ppg_counts[0]) % 65521;
    large_table[checksum % sizeof large_table] = 1;
    spin(TURNS);
    if (++samples == FLAW_SAMPLE) {
        show_flaw(FLAW);
    }
}

/* The checksum in its decimals shows any sample that was lost, repeated or damaged. */
ppg_reading ppg_algorithm_estimate(void) {
    spin(ESTIMATE_TURNS);
    return (ppg_reading){samples > FIRST_SAMPLE ? BPM + (float)checksum / 655360.0f : 0, 0};
}
