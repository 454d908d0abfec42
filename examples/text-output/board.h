#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Also sends stdout to the UART. */
void board_init(void);

void delay_ms(uint32_t duration_ms);
void start_sample_timer(uint32_t rate_hz);
void wait_for_sample_timer(void);
bool i2c_transfer(uint8_t address, uint8_t *out, size_t out_count, uint8_t *in, size_t in_count);

#endif
