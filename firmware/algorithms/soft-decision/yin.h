/* The YIN estimator of fundamental frequency (de Cheveigne and Kawahara, 2002). */
#ifndef YIN_H
#define YIN_H

/* The signal is at RATE_HZ and at least 4 s long. Returns 0 if it has no period in the pulse band. */
float yin_bpm(const float *signal, int count);

#endif
