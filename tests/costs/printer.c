/* Firmware that knows nothing of the rig. It calls the algorithm 32 times a second, and prints LINE. */
#include "board.h"
#include "chip.h"
#include "ppg_algorithm.h"

#ifndef LINE
#define LINE "HR: 72"
#endif

#define NVMC_CONFIG REG(0x4001E504)
#define PSELRESET(index) REG(0x10001200 + 4 * (index))
#define NFCPINS REG(0x1000120C)

int _write(int file, const char *text, int count);

static void print(const char *text) {
    while (*text) {
        _write(1, text++, 1);
    }
}

static void program_and_reset(volatile uint32_t *setting, uint32_t value) {
    NVMC_CONFIG = 1;
    *setting = value;
    NVMC_CONFIG = 0;
    REG(0xE000ED0C) = 0x05FA0004;
    for (;;) {
    }
}

int main(void) {
#ifdef NORDIC_START_UP
    if (NFCPINS & 1) {
        program_and_reset(&NFCPINS, ~1u);
    }
    if (PSELRESET(0) >> 31) {
        program_and_reset(&PSELRESET(0), 18);
    }
#endif
    board_init();
    print("HR 1.2 demo\r\n");
    ppg_algorithm_start(0);
    start_sample_timer(32);
    for (unsigned samples = 1;; samples++) {
        wait_for_sample_timer();
        ppg_algorithm_sample(0);
        if (samples % 32 == 0) {
            ppg_algorithm_estimate();
            print(LINE "\r\n");
        }
#ifdef RESET_AT_SAMPLE
        if (samples == RESET_AT_SAMPLE) {
            program_and_reset(&NFCPINS, NFCPINS_THEN);
        }
#endif
    }
    (void)program_and_reset;
}
