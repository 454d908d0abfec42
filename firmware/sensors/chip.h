/* Register access that both chip drivers share.
 *
 * Every call does nothing once `status` holds a failure, so a driver is a plain list of steps and
 * the first failure is the one reported. */
#ifndef CHIP_H
#define CHIP_H

#include <stddef.h>
#include <stdint.h>

#include "ppg_sensors.h"

/* These talk to status->address. Only for registers that can safely be read or written twice. */
void chip_read(ppg_sensor_status *status, uint8_t reg, uint8_t *bytes, size_t count);
void chip_write(ppg_sensor_status *status, uint8_t reg, uint8_t value);

/* Fails with `cause` unless the register holds `expected`. */
void chip_expect(ppg_sensor_status *status, uint8_t reg, uint8_t expected, ppg_sensor_cause cause);

/* Writes a setting and reads it back. */
void chip_set(ppg_sensor_status *status, uint8_t reg, uint8_t value);

/* For a chip that gave only zeros, as it does after a dip in its supply. If `reg` has lost its value, this
 * configures the chip again and reports PPG_SENSOR_LOST_SETTINGS. */
void chip_restore(ppg_sensor_status *status, uint8_t reg, uint8_t expected,
                  void (*configure)(ppg_sensor_status *));

#endif
