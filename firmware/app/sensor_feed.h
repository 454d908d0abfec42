/* Reads the chips on a timer and hands the algorithm samples at its own rate. */
#ifndef SENSOR_FEED_H
#define SENSOR_FEED_H

#include <stdbool.h>

void sensor_feed_run(bool is_on);

/* Reads the chips if a tick has come. */
void sensor_feed_poll(void);

#endif
