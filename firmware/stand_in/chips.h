/* The two chips, as the bus sees them. Nothing here is re-entrant: both handlers share one priority. */
#ifndef CHIPS_H
#define CHIPS_H

#include <stdbool.h>
#include <stddef.h>

#include "moment.h"

#define BH1790GLC_ADDRESS 0x5B

/* All that a read could take, since its length is known only afterwards. */
typedef struct {
    const uint8_t *bytes;
    uint16_t count;
    uint8_t filler; /* what follows them */
} offer;

/* `advance` has been called for `now` before any of the others. */
typedef struct {
    void (*power_up)(void);
    void (*advance)(moment now);
    void (*write)(const uint8_t *bytes, size_t count, moment now);
    offer (*begin_read)(moment now);
    void (*end_read)(uint32_t count, moment began);
} chip;

extern const chip bh1790glc, lsm6dsl;

enum { INT1_HIGH = 1, INT2_HIGH = 2, PINS_OPEN_DRAIN = 4 };

uint8_t lsm6dsl_pins(moment now);

/* When the chip must next be advanced, for its pins or its FIFO. */
moment lsm6dsl_next_change(moment now);

void lsm6dsl_keep_time(moment now); /* a lighter advance, which is enough while nothing reads the chip */
void lsm6dsl_overrun(void);

/* Whether a read of `count` bytes that starts at `pointer` passes over `reg`. */
static inline bool passes(uint8_t pointer, uint32_t count, uint8_t reg) {
    return (uint8_t)(reg - pointer) < count;
}

#endif
