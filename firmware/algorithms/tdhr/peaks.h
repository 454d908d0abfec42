/* From a filtered window and its lambda to a heart rate. tdhr-lstm uses this too. */
#ifndef PEAKS_H
#define PEAKS_H

#include <stdbool.h>
#include <stdint.h>

#define RATE_HZ 32
#define SAMPLES_PER_READING 64
#define SCALES ((WINDOW_SAMPLES + 1) / 2 - 1)

#ifndef LAMBDA_MAX
#define LAMBDA_MAX 17
#endif

/* 0 if lambda is too large or peaks are too few. `moving` has a flag for each sample, or is null. */
float rate_from_peaks(const int16_t *window, const bool *moving, int count, int lambda);

#endif
