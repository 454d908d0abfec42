#ifndef HEART_RATE_H
#define HEART_RATE_H

#define SAMPLE_RATE_HZ 32

void heart_rate_add(int counts);

/* 0 until it has seen enough. */
float heart_rate_bpm(void);

#endif
