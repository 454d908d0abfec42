/* A forward Bayes filter over the heart rate. */
#ifndef TRACKER_BELIEF_H
#define TRACKER_BELIEF_H

#include "spectrum.h"

/* All zero is a fresh start. */
typedef struct {
    float probability[RATES];
    float plausibility[RATES];
    float effort;       /* recent activity, from 0 to 1 */
    float previous_bpm; /* 0 before the first estimate */
} belief;

/* Lets the rate wander, upwards when the wrist is busier than it has been, or jump anywhere. It wanders less
 * when the `clarity` is low, so that noise does not lead it away. */
void belief_predict(belief *heart, float activity, float clarity, bool locked);

void belief_update(belief *heart, const float *likelihood);

/* The centre of the heaviest peak, carried further the way it last moved in exercise, or damped at rest. */
float belief_rate_bpm(belief *heart, bool locked);

/* The probability that the rate is within about 5 bpm of `bpm`. */
float belief_confidence(const belief *heart, float bpm);

#endif
