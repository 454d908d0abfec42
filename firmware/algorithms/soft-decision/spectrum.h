/* The amplitude spectrum of one window, over the band in which a pulse can lie. */
#ifndef SPECTRUM_H
#define SPECTRUM_H

#define RATE_HZ 25
#define WINDOW_SAMPLES (8 * RATE_HZ)

#define FFT_SIZE 1024
#define BPM_PER_BIN (60.0f * RATE_HZ / FFT_SIZE)
#define FIRST_BIN 24 /* 35 bpm */
#define BINS 141     /* to 240 bpm */

typedef struct {
    float amplitude[BINS]; /* a tone's peak is its amplitude */
} spectrum;

typedef struct {
    float low_bpm, high_bpm;
} bpm_range;

#define WHOLE_BAND ((bpm_range){0.0f, 60.0f * RATE_HZ})

static inline int in_range(bpm_range range, float bpm) { return bpm >= range.low_bpm && bpm <= range.high_bpm; }

/* With a Hamming window. The signal is at RATE_HZ / decimation, for a decimation of 1 or 2. */
void take_spectrum(const float *signal, int count, int decimation, spectrum *result);

/* The rates of the highest peaks in the range, highest first. Returns how many it found. */
int find_peaks(const spectrum *source, bpm_range range, float *found_bpm, int wanted);

float amplitude_at(const spectrum *source, float bpm);

/* The energy between the minima on either side of `bpm`, over the square of that lobe's height. */
float spread_at(const spectrum *source, float bpm);

#endif
