/* How well the belief is borne out at rates that the stride cannot explain. */
#ifndef TRACKER_PROOF_H
#define TRACKER_PROOF_H

#include "spectrum.h"

/* All zero is a fresh start. */
typedef struct {
    float clarity; /* of the last few windows, from 0 to 1 */
    float total;
    bool is_enough;
} proof;

/* A sequential test of a pulse against noise. A belief that lies on a line loses slowly, as it may be right.
 */
void proof_add(proof *shown, const float *probability, const float *likelihood, const stride *arm);

#endif
