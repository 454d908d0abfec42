/* Marks the samples taken while the wrist moved (Eq. 11-12). */
#ifndef MOTION_GATE_H
#define MOTION_GATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int16_t last_mg[3];
    int run_samples;
} motion_gate;

void motion_gate_start(motion_gate *gate, const int16_t accel_mg[3]);

/* Sets the newest sample's flag and, once a movement proves longer than a spike, the 15 before it. */
void motion_gate_mark(motion_gate *gate, const int16_t accel_mg[3], bool *newest_flag);

#endif
