/* The correcting network. Its shape and weights are in weights.h, which the build makes from weights.json. */
#ifndef LSTM_H
#define LSTM_H

#define FEATURES 4 /* PPG and three axes */

/* Sets all earlier inputs to zero. */
void lstm_start(void);

/* Takes the next inputs and gives the corrected PPG, half a sequence late. */
float lstm_correct(const float inputs[FEATURES]);

#endif
