/* What a port gives the main loop and the sensor drivers. Nothing here uses interrupt handlers. */
#ifndef PPG_PORT_H
#define PPG_PORT_H

#include <stddef.h>
#include <stdint.h>

void ppg_port_init(void);

/* Points `bytes` at what the host has sent since the last call, and returns how many there are. */
size_t ppg_port_read(const uint8_t **bytes);

/* Answers on the transport that was last read from. `bytes` must be in RAM. */
void ppg_port_write(const uint8_t *bytes, size_t count);

/* How many more bytes that transport may need before it hands over those that it holds. */
uint16_t ppg_port_padding_bytes(void);

/* Sleeps until there may be bytes to read or a tick to take. */
void ppg_port_idle(void);

/* The rest is needed only by a port that sets `sensors = true` in its port.toml. */

typedef enum { PPG_I2C_OK, PPG_I2C_ADDRESS_NACK, PPG_I2C_DATA_NACK, PPG_I2C_TIMEOUT } ppg_i2c_status;

/* Writes at least one byte, then reads `in_count` (which may be 0) after a repeated start.
 * Sleeps meanwhile. Both buffers must be in RAM. */
ppg_i2c_status ppg_port_i2c(uint8_t address, const uint8_t *out, size_t out_count, uint8_t *in,
                            size_t in_count);

void ppg_port_sleep_ms(uint32_t duration_ms);

/* Ticks at 32 or 64 Hz, first one period from now. A rate of 0 stops them. */
void ppg_port_set_tick_rate(uint32_t rate_hz);

/* How many ticks have come since the last call. */
uint32_t ppg_port_take_ticks(void);

#endif
