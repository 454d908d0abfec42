/* The LSM6DSL's 4 KB FIFO of untagged words, laid out so that one DMA transfer can drain it. */
#ifndef FIFO_H
#define FIFO_H

#include <stdbool.h>
#include <stdint.h>

enum { GYRO_SET, ACCEL_SET, TIME_SET, SETS };
enum { FIFO_EMPTY = 1 << 12, FIFO_FULL = 1 << 13, FIFO_OVERRUN = 1 << 14, FIFO_WATERMARK = 1 << 15 };

/* Empties it. A decimation of 0 leaves a set out. */
void fifo_start(const uint8_t decimations[SETS], bool overwrites);

/* Stores the sets that are due, whose three words `fill` gives. */
void fifo_tick(void (*fill)(int set, int16_t *words));

/* How many more ticks would overrun an empty FIFO and end on the same place in the pattern. */
uint32_t fifo_ticks_to_overrun(void);

uint16_t fifo_status(uint32_t threshold_words);
uint16_t fifo_pattern_position(void);

/* The unread words, in one piece, with 256 bytes ahead of them that the caller may write to. */
uint8_t *fifo_lend(uint32_t *unread_words);

/* Pops the first of those that were lent. */
uint32_t fifo_pop_lent(uint32_t words); /* returns how many of them there were */

#endif
