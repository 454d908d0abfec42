/* Adaptive noise cancellation: takes out of the PPG what the accelerometer predicts. */
#ifndef CANCELLER_H
#define CANCELLER_H

/* The values of the image option ADAPTATION. */
#define ADAPTATION_LMS 0
#define ADAPTATION_NLMS 1
#define ADAPTATION_RLS 2

/* A cascade has one stage for each axis. A single stage takes the magnitude (Eq. 17). */
#define CANCELLER_STAGES (CASCADED ? 3 : 1)

void canceller_start(void);

/* Band-passed signals at TRACKING_RATE_HZ. Returns the last stage's error. */
float canceller_sample(float ppg, const float references_g[CANCELLER_STAGES]);

#endif
