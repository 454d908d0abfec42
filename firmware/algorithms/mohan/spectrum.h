/* The frequency-domain path: the rate from the highest peak of the spectrum. */
#ifndef SPECTRUM_H
#define SPECTRUM_H

#include "mohan.h"
#include "sliding_window.h"

#define SPECTRUM_SAMPLES (WINDOW_S * SPECTRUM_RATE_HZ)

/* Eq. 2, with the peak's share of the power for Eq. 4. The signal is at SPECTRUM_RATE_HZ. */
candidate spectrum_estimate(const sliding_window *signal);

#endif
