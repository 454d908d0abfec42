#include "bh1790glc.h"
#include "lsm6dsl.h"
#include "ppg_sensors.h"

ppg_sensor_status ppg_sensors_start(uint32_t rate_hz) { return ppg_sensors_start_with_gyro(rate_hz, false); }

ppg_sensor_status ppg_sensors_start_with_gyro(uint32_t rate_hz, bool has_gyro)
{
    /* The BH1790GLC goes last, so that its first measurement is one period old at the first tick. */
    ppg_sensor_status status = lsm6dsl_start(has_gyro);
    return status.cause == PPG_SENSOR_OK ? bh1790glc_start(rate_hz) : status;
}

ppg_sensor_status ppg_sensors_read(ppg_sample *sample)
{
    /* The BH1790GLC goes first, because reading it is its sample clock. */
    ppg_sensor_status status = bh1790glc_read(sample);
    return status.cause == PPG_SENSOR_OK ? lsm6dsl_read(sample) : status;
}

ppg_sensor_status ppg_sensors_read_gyro(ppg_gyro_sample *gyro) { return lsm6dsl_read_gyro(gyro); }

void ppg_sensors_stop(void)
{
    bh1790glc_stop();
    lsm6dsl_stop();
}
