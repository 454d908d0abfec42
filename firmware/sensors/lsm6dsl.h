/* ST LSM6DSL at either address: the accelerometer at 104 Hz and 8 g, and if asked the gyroscope at 52 Hz. */
#ifndef LSM6DSL_H
#define LSM6DSL_H

#include "ppg_sensors.h"

ppg_sensor_status lsm6dsl_start(bool has_gyro);

/* Gives the latest acceleration. The chip's own 11.6 Hz low-pass lets it be read at 32 Hz. */
ppg_sensor_status lsm6dsl_read(ppg_sample *sample);

ppg_sensor_status lsm6dsl_read_gyro(ppg_gyro_sample *gyro);

void lsm6dsl_stop(void);

#endif
