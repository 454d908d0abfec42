/* Tells from the PPG alone whether the sensor is on skin. Needs biquad.c and fast_math.c. */
#ifndef CONTACT_H
#define CONTACT_H

#include <stdint.h>

typedef enum {
    CONTACT_GOOD,
    CONTACT_FAINT,  /* too little swing for a pulse: give no reading */
    CONTACT_BROKEN, /* faint for long, or the level jumped: the signal so far is of no use */
} contact_quality;

/* The rate is at least 10 Hz. */
void contact_start(int rate_hz);

void contact_sample(uint16_t ppg_counts);

/* The worst of the whole seconds since the last call. */
contact_quality contact_verdict(void);

#endif
