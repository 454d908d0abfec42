/* ST LSM6DSL at either address: the accelerometer alone, at 104 Hz and 8 g. */
#ifndef LSM6DSL_H
#define LSM6DSL_H

#include "ppg_sensors.h"

ppg_sensor_status lsm6dsl_start(void);

/* Gives the latest acceleration. The chip's own 11.6 Hz low-pass lets it be read at 32 Hz. */
ppg_sensor_status lsm6dsl_read(ppg_sample *sample);

void lsm6dsl_stop(void);

#endif
