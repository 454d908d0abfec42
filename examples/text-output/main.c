/* Firmware that knows nothing of the rig: it reads a BH1790GLC and prints the heart rate. */
#include <stdio.h>

#include "board.h"
#include "heart_rate.h"

#define SENSOR 0x5B

static bool start_sensor(void) {
    uint8_t part_id_register = 0x10, part_id = 0;
    uint8_t reset[] = {0x40, 0x80};
    uint8_t start[] = {0x41, 0x82, 0x0C, 0x01}; /* 32 Hz, 10 mA */
    if (!i2c_transfer(SENSOR, &part_id_register, 1, &part_id, 1) || part_id != 0x0D) {
        return false;
    }
    i2c_transfer(SENSOR, reset, sizeof reset, NULL, 0);
    delay_ms(2);
    return i2c_transfer(SENSOR, start, sizeof start, NULL, 0);
}

int main(void) {
    board_init();
    setvbuf(stdout, NULL, _IONBF, 0);
    printf("watch 1.0\r\n");
    while (!start_sensor()) {
        printf("no sensor\r\n");
        delay_ms(1000);
    }
    start_sample_timer(SAMPLE_RATE_HZ);
    for (unsigned long samples = 1;; samples++) {
        wait_for_sample_timer();
        uint8_t data_register = 0x54, data[4];
        if (i2c_transfer(SENSOR, &data_register, 1, data, sizeof data)) {
            heart_rate_add(data[2] | data[3] << 8);
        }
        if (samples % (2 * SAMPLE_RATE_HZ) == 0) {
            printf("t=%lu pulse=%.1f\r\n", samples / SAMPLE_RATE_HZ, heart_rate_bpm());
        }
    }
}
