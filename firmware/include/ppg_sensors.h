/* What the chip drivers in firmware/sensors give the main loop. */
#ifndef PPG_SENSORS_H
#define PPG_SENSORS_H

#include <stdbool.h>
#include <stdint.h>

#include "ppg_algorithm.h"

/* The first four equal ppg_i2c_status. */
typedef enum {
    PPG_SENSOR_OK,
    PPG_SENSOR_ADDRESS_NACK,
    PPG_SENSOR_DATA_NACK,
    PPG_SENSOR_BUS_TIMEOUT,
    PPG_SENSOR_WRONG_ID,
    PPG_SENSOR_NOT_READY,
    PPG_SENSOR_LOST_SETTINGS,
} ppg_sensor_cause;

typedef struct {
    uint8_t cause; /* a ppg_sensor_cause */
    uint8_t address;
    uint8_t reg;
    uint8_t value; /* what the register held, if it was read */
} ppg_sensor_status;

/* Identifies and configures both chips, for one read every 1 / rate_hz s. The rate is 32 or 64. */
ppg_sensor_status ppg_sensors_start(uint32_t rate_hz);

/* The same, with the gyroscope on if `has_gyro`. */
ppg_sensor_status ppg_sensors_start_with_gyro(uint32_t rate_hz, bool has_gyro);

/* Fills ppg_counts[0], ambient_counts and accel_mg. */
ppg_sensor_status ppg_sensors_read(ppg_sample *sample);

ppg_sensor_status ppg_sensors_read_gyro(ppg_gyro_sample *gyro);

void ppg_sensors_stop(void);

#endif
