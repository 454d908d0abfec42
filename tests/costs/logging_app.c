/* A thread for kernel.c that reads the BH1790GLC and logs as Zephyr does: late, in colour, and under a shell's
 * prompt. With OVER_RTT the log goes there, and the UART stays silent. */
#include <stdio.h>
#include <string.h>

#include "board.h"
#include "heart_rate.h"
#include "ppg_algorithm.h"
#include "ppg_rtt.h"

#define SENSOR 0x5B
#define PROMPT "\033[1;32muart:~$ \033[m"
#define ERASE_PROMPT "\033[8D\033[J"
#define DEFERRED_SAMPLES 24

int _write(int file, const char *text, int count);

static void print(const char *text) {
#ifdef OVER_RTT
    ppg_rtt_write((const uint8_t *)text, strlen(text));
#else
    while (*text) {
        text += _write(1, text, (int)strlen(text));
    }
#endif
}

int run_pulse(void) {
    static char line[128];
    uint8_t start[] = {0x41, 0x82, 0x0C, 0x01}, data_register = 0x54, data[4];
    board_init();
    ppg_rtt_init();
    print("*** Booting a small kernel ***\r\n" PROMPT);
    i2c_transfer(SENSOR, start, sizeof start, NULL, 0);
    start_sample_timer(SAMPLE_RATE_HZ);
    for (unsigned samples = 1;; samples++) {
        wait_for_sample_timer();
        if (i2c_transfer(SENSOR, &data_register, 1, data, sizeof data)) {
            heart_rate_add(data[2] | data[3] << 8);
        }
        ppg_algorithm_sample(0); /* which gives the other thread its turn */
        if (samples % SAMPLE_RATE_HZ == 0) {
            unsigned s = samples / SAMPLE_RATE_HZ, bpm = (unsigned)(heart_rate_bpm() + 0.5f);
            sprintf(line, ERASE_PROMPT "[00:%02u:%02u.000,000] \033[0m<inf> app: HR: %u\033[0m\r\n" PROMPT, s / 60,
                    s % 60, bpm);
        }
        if (samples % SAMPLE_RATE_HZ == DEFERRED_SAMPLES) {
            print(line);
        }
    }
}
