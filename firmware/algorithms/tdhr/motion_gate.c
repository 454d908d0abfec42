#include "motion_gate.h"

/* (H * G)^2, for H = 0.0025 and G = 4 sqrt(3) g, the longest step within +-2 g on three axes. */
#define THRESHOLD_MG_SQUARED 300
#define SHORTEST_MOVEMENT_SAMPLES 16 /* Ts = 500 ms */

void motion_gate_start(motion_gate *gate, const int16_t accel_mg[3])
{
    *gate = (motion_gate){.last_mg = {accel_mg[0], accel_mg[1], accel_mg[2]}};
}

void motion_gate_mark(motion_gate *gate, const int16_t accel_mg[3], bool *newest_flag)
{
    int64_t step_squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        int32_t step = accel_mg[axis] - gate->last_mg[axis];
        step_squared += (int64_t)step * step;
        gate->last_mg[axis] = accel_mg[axis];
    }
    if (step_squared <= THRESHOLD_MG_SQUARED) {
        gate->run_samples = 0;
    } else if (gate->run_samples < SHORTEST_MOVEMENT_SAMPLES) {
        gate->run_samples++;
    }
    *newest_flag = false;
    if (gate->run_samples == SHORTEST_MOVEMENT_SAMPLES) {
        for (int age = 0; age < SHORTEST_MOVEMENT_SAMPLES; age++) {
            newest_flag[-age] = true;
        }
    }
}
