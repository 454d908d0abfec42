#include "replay.h"

int replay(const ppg_sample *samples, int count, ppg_reading *readings)
{
    int written = 0;
    for (int i = 0; i < count; i++) {
        ppg_algorithm_sample(&samples[i]);
        if ((i + 1) % ppg_algorithm.samples_per_reading == 0) {
            readings[written++] = ppg_algorithm_estimate();
        }
    }
    return written;
}
