/* Singular spectrum analysis, for the leading components only. */
#ifndef SSA_H
#define SSA_H

#include "parameters.h"

#define SSA_COMPONENTS SPECTRAL_CANDIDATES

/* The dominant rate of each component, or 0. The signal is at RATE_HZ and at least 4 s long. */
void ssa_dominant_rates(const float *signal, int count, float rates_bpm[SSA_COMPONENTS]);

#endif
