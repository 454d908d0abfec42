/* What the stages share. */
#ifndef MOHAN_H
#define MOHAN_H

#define RATE_HZ 100
#define TRACKING_RATE_HZ 20
#define SPECTRUM_RATE_HZ 10
#define WINDOW_S 8

#define MIN_BPM 36.0f
#define MAX_BPM 228.0f

/* One path's answer. A bpm of 0 is none. */
typedef struct {
    float bpm;
    float quality; /* 0-1: the reliability factor, or Ps / (Ps + Pn), which orders as the SNR does */
} candidate;

#endif
