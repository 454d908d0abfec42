/* Rohm BH1790GLC, with 0.3 ms pulses of 10 mA at 128 Hz. */
#ifndef BH1790GLC_H
#define BH1790GLC_H

#include "ppg_sensors.h"

ppg_sensor_status bh1790glc_start(uint32_t rate_hz);

/* Gives the measurement that the previous call triggered, and triggers the next. */
ppg_sensor_status bh1790glc_read(ppg_sample *sample);

void bh1790glc_stop(void);

#endif
